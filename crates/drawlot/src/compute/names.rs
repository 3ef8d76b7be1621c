//! Finds what the names in a request stand for: a computed column, a real one, or a built-in one.

use drawlot_core::source::{Chosen, Column, PartitionType, Projection, Step, Usage, ValueType};
use drawlot_expr::{Expr, Scope, bind, likely_meant};

use super::{Output, Program, Source};
use crate::design::Design;
use crate::population::{BUILT_IN, Population};
use crate::{Error, ErrorKind, Result};

struct Names<'a> {
    design: &'a Design,
    population: &'a Population,
    /// The computed columns so far.
    computed: Vec<(&'a str, Expr)>,
    /// Every input that has been named. Until the program is finished, `Read` refers to `operands`.
    sources: Vec<Source>,
    operands: Vec<Column>,
}

impl Program {
    /// The program that gives the columns with these `names`, and those columns as messages call them.
    /// If it `filters`, it applies the design's conditions.
    pub(crate) fn new(
        design: &Design,
        population: &Population,
        names: &[&str],
        filters: bool,
    ) -> Result<(Self, Vec<Column>)> {
        let program =
            Names::new(design, population).and_then(|own| own.into_program(names, filters));
        program.map_err(|error| population.placed_usage(error))
    }

    /// What `--columns` makes of the records with these `names`, and the program for the values that it needs.
    pub(super) fn for_columns(
        design: &Design,
        population: &Population,
        names: &[String],
    ) -> Result<(Self, Projection)> {
        let (mut own, table) = (Names::new(design, population)?, &population.table);
        let (real, mut chosen) = (table.column_names(), Vec::new());
        for name in names {
            let is_stored =
                name == "*" || real.contains(name) && own.computed.iter().all(|own| own.0 != name);
            let computed = if is_stored {
                None
            } else {
                own.unstored(name, table.column(name).ok().as_ref())?
            };
            chosen.push(Chosen {
                name: name.clone(),
                copy_of: computed.as_ref().and_then(|expr| own.field_of(expr)),
                computed: computed.map(|own| own.computed_type()),
            });
        }
        let projection = table.project(&chosen).map_err(|error| {
            let is_unknown = |one: &&Chosen| table.project(std::slice::from_ref(one)).is_err();
            let unknown =
                chosen.iter().find(is_unknown).filter(|_| error.kind() == ErrorKind::Usage);
            unknown
                .into_iter()
                .fold(error, |error, unknown| own.with_likely_name(&unknown.name, error))
        })?;
        let output = |name: &String| own.find(&[Step::Name(name.clone())]).map(Output::Computed);
        let outputs = projection.needs.iter().map(output).collect::<Result<_>>()?;
        Ok((own.finish(Vec::new(), Vec::new(), outputs), projection))
    }
}

impl<'a> Names<'a> {
    /// Binds the computed columns of the design.
    fn new(design: &'a Design, population: &'a Population) -> Result<Self> {
        let mut own = Self {
            design,
            population,
            computed: Vec::new(),
            sources: Vec::new(),
            operands: Vec::new(),
        };
        for (name, text) in &design.expressions.computed {
            if name.is_empty() || own.computed.iter().any(|(earlier, _)| earlier == name) {
                return Err(Error::usage(format!(
                    "--let needs a name of its own for each column, not {name:?}"
                )));
            }
            let bound = bind(text, false, &mut own)
                .map_err(|error| error.at(format_args!("--let {name}")))?;
            own.computed.push((name, bound));
        }
        Ok(own)
    }

    fn into_program(mut self, names: &[&str], filters: bool) -> Result<(Program, Vec<Column>)> {
        let Self { design, population, .. } = self;
        let conditions = design.expressions.conditions.iter().filter(|_| filters);
        let conditions =
            conditions.map(|text| bind(text, true, &mut self).map_err(|error| error.at("--where")));
        let conditions = conditions.collect::<Result<Vec<_>>>()?;

        let (mut read, mut outputs, mut columns) = (Vec::new(), Vec::new(), Vec::new());
        for name in names {
            let stored = population.table.column(name);
            let (output, column) = match self.unstored(name, stored.as_ref().ok())? {
                Some(expr) => (Output::Computed(expr), Column::new(name, Some(0))),
                None => {
                    let column = stored.map_err(|error| self.with_likely_name(name, error))?;
                    read.push(column.clone());
                    (Output::Read(read.len() - 1), column)
                }
            };
            outputs.push(output);
            columns.push(column);
        }
        let program = self.finish(read, conditions, outputs);
        if program.sources.contains(&Source::Weight) {
            return Err(Error::usage(
                "_weight is known only once a record is drawn, so only --columns can use it",
            ));
        }
        Ok((program, columns))
    }

    /// `read` has the fields that some `outputs` take as they are.
    fn finish(
        mut self,
        mut read: Vec<Column>,
        conditions: Vec<Expr>,
        outputs: Vec<Output>,
    ) -> Program {
        let Self { design, population, .. } = self;
        // A field that only an unused computed column names is not read.
        let computed = outputs
            .iter()
            .filter_map(|own| if let Output::Computed(expr) = own { Some(expr) } else { None });
        let used = conditions.iter().chain(computed);
        for (number, source) in self.sources.iter_mut().enumerate() {
            *source = match *source {
                _ if used.clone().all(|expr| expr.uses_only(&|input| input != number)) => {
                    Source::File
                }
                Source::Read(operand) => {
                    read.push(self.operands[operand].clone());
                    Source::Read(read.len() - 1)
                }
                other => other,
            };
        }
        let (stride, origins, sightings) =
            (population.stride, population.origins.clone(), design.sightings.clone());
        Program {
            read,
            sources: self.sources,
            conditions,
            outputs,
            stride,
            origins,
            sightings,
            weight: Default::default(),
        }
    }

    /// What a name stands for, unless that is the `stored` column which the schema has found for it.
    fn unstored(&mut self, name: &str, stored: Option<&Column>) -> Result<Option<Expr>> {
        let Self { design, population, .. } = *self;
        let is_real = |column: &Column| match column.index {
            None => design
                .own_fields
                .iter()
                .chain(&population.table.column_names())
                .any(|own| own.eq_ignore_ascii_case(name)),
            // A blank file has any column that it is asked for, and Parquet has its partitions as columns.
            Some(_) => population
                .table
                .stored_columns(std::slice::from_ref(column), false)
                .is_none_or(|own| !own.numbers.is_empty()),
        };
        let computed = self.computed.iter();
        let exact = computed.clone().find(|(own, _)| *own == name);
        let loose = || {
            computed
                .clone()
                .find(|(own, _)| own.eq_ignore_ascii_case(name))
                .filter(|_| !population.table.column_names().iter().any(|own| own == name))
        };
        if let Some((_, expr)) = exact.or_else(loose) {
            return Ok(Some(expr.clone()));
        } else if stored.is_some_and(is_real) {
            return Ok(None);
        }
        let partitions = &population.origins.partitions.columns;
        let partition = partitions.iter().position(|(own, _)| own == name);
        let partition = partition
            .or_else(|| partitions.iter().position(|(own, _)| own.eq_ignore_ascii_case(name)));
        let (source, stored) = match (partition, &name.to_lowercase()[..]) {
            (Some(at), _) if partitions[at].1 == PartitionType::Text => {
                (Source::Partition(at), ValueType::Text)
            }
            (Some(at), _) => (Source::Partition(at), ValueType::Number { is_whole: true }),
            (_, "_file") => (Source::File, ValueType::Text),
            (_, "_input") => (Source::Input, ValueType::Text),
            (_, "_row") => (Source::Row, ValueType::Number { is_whole: true }),
            (_, "_position") => (Source::Position, ValueType::Number { is_whole: true }),
            (_, "_weight") => (Source::Weight, ValueType::Number { is_whole: false }),
            (_, "_record") => match population.table.format() {
                format if format.is_binary() || format.is_columnar() => {
                    return Err(Error::usage(format!(
                        "it is read as {format}, whose records are no text, so it has no _record"
                    )));
                }
                _ => (
                    self.read(Column { usage: Usage::Record, ..Column::new("_record", None) }),
                    ValueType::Text,
                ),
            },
            _ => return Ok(None),
        };
        Ok(Some(self.input(source, stored, format!("column {name:?}"))))
    }

    /// The path of the stored field, if an expression is nothing but that.
    fn field_of(&self, expr: &Expr) -> Option<String> {
        let Source::Read(at) = self.sources[expr.as_input()?] else { return None };
        let Usage::Operand { path, .. } = &self.operands[at].usage else { return None };
        Some(Step::spell(path))
    }

    fn read(&mut self, column: Column) -> Source {
        let known = self.operands.iter().position(|own| own.usage == column.usage);
        Source::Read(known.unwrap_or_else(|| {
            self.operands.push(column);
            self.operands.len() - 1
        }))
    }

    fn input(&mut self, source: Source, stored: ValueType, name: String) -> Expr {
        let number = self.sources.iter().position(|own| *own == source).unwrap_or_else(|| {
            self.sources.push(source);
            self.sources.len() - 1
        });
        Expr::input(number, stored, name)
    }

    /// Adds to the `error` about a name the one that was likely meant, if there is one.
    fn with_likely_name(&self, name: &str, error: Error) -> Error {
        let real = self.population.table.column_names();
        let partitions = self.population.origins.partitions.columns.iter().map(|(name, _)| name);
        let known = real
            .iter()
            .chain(partitions)
            .map(String::as_str)
            .chain(self.computed.iter().map(|own| own.0))
            .chain(BUILT_IN);
        let has_operator = |name: &str| name.contains(['(', '*', '/', '+']);
        let advice = match likely_meant(name, known) {
            _ if name.contains(',')
                && name.split(',').all(|part| real.iter().any(|own| own == part)) =>
            {
                "for several columns, repeat the flag".into()
            }
            meant if has_operator(name) && !meant.is_some_and(has_operator) => {
                "for an expression, give it a name with --let NAME=EXPR".into()
            }
            Some(meant) if !meant.eq_ignore_ascii_case(name) => format!("did you mean {meant:?}?"),
            _ => return error,
        };
        let kind = error.kind();
        error.reworded(kind, |cause| format!("{cause}; {advice}"))
    }
}

impl Scope for Names<'_> {
    fn find(&mut self, path: &[Step]) -> Result<Expr> {
        let (name, stored) = (Step::spell(path), self.population.table.operand(path));
        if let Some(expr) = self.unstored(&name, stored.as_ref().ok())? {
            return Ok(expr);
        }
        let column =
            stored.map_err(|error| self.with_likely_name(&Step::spell(&path[..1]), error))?;
        let stored = if let Usage::Operand { stored, .. } = column.usage {
            stored
        } else {
            ValueType::Untyped
        };
        let name = column.to_string();
        let source = self.read(column);
        Ok(self.input(source, stored, name))
    }
}
