//! Arithmetic coding under a model of your own.
//!
//! A [`Model`] says how likely each symbol is, and the [`Encoder`] spends `log2(1 / p)` bits on a symbol of
//! probability `p`. Neither knows how the other works, and each symbol may be coded under a different model. The
//! [`Decoder`] gives the symbols back if it is shown equal models in the same order.
//!
//! ```
//! use arcz::coding::{AdaptiveModel, Decoder, Encoder};
//!
//! let rolls = [5, 5, 0, 5, 5, 5, 2, 5, 5, 5];
//! let die = AdaptiveModel::new(6, 1, 1 << 16)?;
//!
//! let (mut encoder, mut model) = (Encoder::new(), die.clone());
//! for roll in rolls {
//!     encoder.encode(&mut model, roll)?;
//! }
//! let bytes = encoder.finish();
//!
//! let (mut decoder, mut model) = (Decoder::new(&bytes), die);
//! for roll in rolls {
//!     assert_eq!(decoder.decode(&mut model)?, roll);
//! }
//! decoder.finish()?;
//! # Ok::<(), arcz::Error>(())
//! ```

mod adaptive;
pub(crate) mod model;
mod serial;
mod table;

pub use adaptive::{AdaptiveModel, WindowModel};
pub use model::{MAX_TOTAL, Model};
pub use serial::{Decoder, Encoder};
pub use table::StaticModel;

/// Runs the manual's example as a test.
#[cfg(doctest)]
#[doc = include_str!("../../docs/papers.md")]
struct Manual;
