//! Keeps a struct for each channel field by field, so that loops over the channels vectorise.

/// Declares the columns for a struct whose fields are all `Copy` and `Default`.
macro_rules! columns {
    ($(#[$doc:meta])* $columns:ident of $row:ident { $($field:ident: $kind:ty),* }) => {
        $(#[$doc])*
        pub struct $columns {
            $(pub $field: Vec<$kind>),*
        }

        impl $columns {
            pub fn new(channels: usize) -> Self {
                Self { $($field: vec![Default::default(); channels]),* }
            }

            #[allow(dead_code, reason = "not every kind of column is emptied")]
            pub fn clear(&mut self) {
                $(self.$field.fill(Default::default());)*
            }

            #[inline]
            pub fn get(&self, channel: usize) -> $row {
                $row { $($field: self.$field[channel]),* }
            }

            #[inline]
            pub fn set(&mut self, channel: usize, row: $row) {
                $(self.$field[channel] = row.$field;)*
            }
        }
    };
}
pub(super) use columns;
