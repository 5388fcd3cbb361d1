//! Which members are wanted, and under which names.

use super::Extractor;
use crate::error::{Error, ErrorKind, Result};
use crate::tree::member::{Member, MemberKind};
use crate::tree::notice::Log;
use crate::tree::patterns::any_matches;
use std::collections::HashMap;

const MOST_ALIAS_BYTES: usize = 96 << 20;
/// What one alias costs beyond its two names.
const ALIAS_OVERHEAD: usize = 128;

pub(super) struct Choice<'a> {
    extractor: &'a Extractor,
    matched: Vec<bool>,
    /// For each stream, the unwanted members that a wanted hard link leads to, and the first such link's name.
    aliases: HashMap<usize, HashMap<Vec<u8>, Vec<u8>>>,
    alias_bytes: usize,
}

impl<'a> Choice<'a> {
    pub(super) fn new(extractor: &'a Extractor) -> Self {
        Self { extractor, matched: vec![false; extractor.only.len()], aliases: HashMap::new(), alias_bytes: 0 }
    }

    pub(super) fn wants(&mut self, path: &[u8]) -> bool {
        let mut wanted = self.matched.is_empty();
        for (pattern, matched) in self.extractor.only.iter().zip(&mut self.matched) {
            if !(wanted && *matched) && pattern.matches(path) {
                (wanted, *matched) = (true, true);
            }
        }
        wanted && !any_matches(&self.extractor.excluded, path)
    }

    /// Looks at a member of the index ahead of the data, and says whether it is wanted for its own sake.
    pub(super) fn foresee(&mut self, stream: usize, member: &Member) -> Result<bool> {
        let wanted = self.wants(&member.path);
        if wanted
            && member.kind == MemberKind::HardLink
            && !self.wants_quietly(&member.target)
            && self.alias(stream, &member.target).is_none()
        {
            self.alias_bytes += member.target.len() + member.path.len() + ALIAS_OVERHEAD;
            if self.alias_bytes > MOST_ALIAS_BYTES {
                let message = "too many of the chosen hard links lead to other members; choose fewer, or all";
                return Err(Error::new(ErrorKind::Limit, message));
            }
            self.aliases.entry(stream).or_default().insert(member.target.clone(), member.path.clone());
        }
        Ok(wanted)
    }

    pub(super) fn wants_quietly(&self, path: &[u8]) -> bool {
        let Extractor { only, excluded, .. } = self.extractor;
        (only.is_empty() || any_matches(only, path)) && !any_matches(excluded, path)
    }

    /// Whether a member can be chosen without the folders that hold it.
    pub(super) fn is_partial(&self) -> bool {
        !self.extractor.only.is_empty()
    }

    pub(super) fn has_aliases(&self) -> bool {
        !self.aliases.is_empty()
    }

    fn alias(&self, stream: usize, path: &[u8]) -> Option<&Vec<u8>> {
        self.aliases.get(&stream)?.get(path)
    }

    /// Whether `member` is to be extracted, under its own name or a hard link's.
    pub(super) fn takes(&mut self, stream: usize, member: &Member) -> bool {
        if !self.wants(&member.path) {
            return self.alias(stream, &member.path).is_some();
        }
        member.kind != MemberKind::HardLink || self.alias(stream, &member.target) != Some(&member.path)
    }

    /// Gives a member that is taken the names that it is to have.
    pub(super) fn rename(&self, stream: usize, member: &mut Member) {
        let name = if member.kind == MemberKind::HardLink { &mut member.target } else { &mut member.path };
        if let Some(alias) = self.alias(stream, name) {
            name.clone_from(alias);
        }
    }

    pub(super) fn report_unmatched(&self, log: &mut Log) {
        for (pattern, _) in self.extractor.only.iter().zip(&self.matched).filter(|(_, matched)| !**matched) {
            log.fail(&pattern.given, Error::invalid("no member matches"));
        }
    }
}
