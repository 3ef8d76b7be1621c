//! The predicted cost of reading.

/// What reading is predicted to cost.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    /// Of data and index together.
    pub blocks: f64,
    /// The time that they take.
    pub seconds: f64,
}

impl Cost {
    #[doc(hidden)]
    pub fn new(blocks: f64, seconds: f64) -> Self {
        Self { blocks, seconds }
    }

    #[doc(hidden)]
    pub fn times(self, factor: f64) -> Self {
        Self { blocks: self.blocks * factor, seconds: self.seconds * factor }
    }

    #[doc(hidden)]
    pub fn plus(self, other: Self) -> Self {
        Self { blocks: self.blocks + other.blocks, seconds: self.seconds + other.seconds }
    }

    /// The sum of some costs. It is unknown if any of them is.
    #[doc(hidden)]
    pub fn total(costs: impl IntoIterator<Item = Option<Self>>) -> Option<Self> {
        costs.into_iter().try_fold(Self::default(), |sum, cost| Some(sum.plus(cost?)))
    }
}
