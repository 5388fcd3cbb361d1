use crate::model::window::Primer;
pub(super) const OFFSETS: Primer = Primer::FLAT;
pub(super) const TOKENS: Primer = Primer::FLAT;
pub(super) const LENGTHS: Primer = Primer::FLAT;
pub(super) const LITERALS: Primer = Primer::FLAT;
