//! drawlot
