//! Which members are wanted, and under which names.
//!
//! A wanted hard link may lead to a member that is not wanted. That member has the data, so it is extracted under the
//! link's name, which is called its *alias*.

use crate::error::{Error, ErrorKind, Result};
use crate::tree::member::{Member, MemberKind};
use crate::tree::notice::Notifier;
use crate::tree::patterns::{Pattern, any_matches};
use std::collections::HashMap;

/// Tuning: the most memory that aliases may take.
const MOST_ALIAS_BYTES: usize = 96 << 20;
/// What one alias costs beyond its two names.
const ALIAS_OVERHEAD: usize = 128;

pub(super) struct Selection<'a> {
    only: &'a [Pattern],
    excluded: &'a [Pattern],
    /// For each pattern in `only`, whether it has matched a member yet.
    matched: Vec<bool>,
    /// For each stream, a map from an unwanted member's name to its alias.
    aliases: HashMap<usize, HashMap<Vec<u8>, Vec<u8>>>,
    alias_bytes: usize,
}

impl<'a> Selection<'a> {
    pub(super) fn new(only: &'a [Pattern], excluded: &'a [Pattern]) -> Self {
        Self { only, excluded, matched: vec![false; only.len()], aliases: HashMap::new(), alias_bytes: 0 }
    }

    /// Whether the patterns select `path`. It records which of them match, for `report_unmatched`.
    pub(super) fn wants(&mut self, path: &[u8]) -> bool {
        let mut wanted = self.matched.is_empty();
        for (pattern, matched) in self.only.iter().zip(&mut self.matched) {
            if !(wanted && *matched) && pattern.matches(path) {
                (wanted, *matched) = (true, true);
            }
        }
        wanted && !any_matches(self.excluded, path)
    }

    /// Looks at a member in the index before any data is read, and records the alias that it calls for, if any. Returns
    /// whether the patterns select the member.
    pub(super) fn preview(&mut self, stream: usize, member: &Member) -> Result<bool> {
        let wanted = self.wants(&member.path);
        if wanted
            && member.kind == MemberKind::HardLink
            && !self.would_want(&member.target)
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

    /// Like `wants`, but records nothing.
    fn would_want(&self, path: &[u8]) -> bool {
        (self.only.is_empty() || any_matches(self.only, path)) && !any_matches(self.excluded, path)
    }

    /// Whether a member can be chosen without the folders that hold it.
    pub(super) fn is_partial(&self) -> bool {
        !self.only.is_empty()
    }

    pub(super) fn has_aliases(&self) -> bool {
        !self.aliases.is_empty()
    }

    fn alias(&self, stream: usize, path: &[u8]) -> Option<&Vec<u8>> {
        self.aliases.get(&stream)?.get(path)
    }

    /// Whether `member` is to be extracted, under its own name or an alias. The link that lent its name as the alias is
    /// not.
    pub(super) fn takes(&mut self, stream: usize, member: &Member) -> bool {
        if !self.wants(&member.path) {
            return self.alias(stream, &member.path).is_some();
        }
        member.kind != MemberKind::HardLink || self.alias(stream, &member.target) != Some(&member.path)
    }

    /// Replaces a member's name, or a hard link's target, by its alias if it has one.
    pub(super) fn rename(&self, stream: usize, member: &mut Member) {
        let name = if member.kind == MemberKind::HardLink { &mut member.target } else { &mut member.path };
        if let Some(alias) = self.alias(stream, name) {
            name.clone_from(alias);
        }
    }

    pub(super) fn report_unmatched(&self, notifier: &mut Notifier) {
        for (pattern, _) in self.only.iter().zip(&self.matched).filter(|(_, matched)| !**matched) {
            notifier.fail(&pattern.given, Error::invalid("no member matches"));
        }
    }
}
