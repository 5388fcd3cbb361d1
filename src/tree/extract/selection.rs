//! Which members are wanted, and under which names.
//!
//! A wanted hard link may lead to a member that is not wanted. That member has the data, so it is extracted under the
//! link's name, which is called its *alias*.

use crate::error::{Error, ErrorKind, Result};
use crate::tree::member::{Entry, Member, MemberKind};
use crate::tree::name;
use crate::tree::notice::Notifier;
use crate::tree::patterns::Patterns;
use std::collections::HashMap;

/// Tuning: the most memory that aliases may take.
const MOST_ALIAS_BYTES: usize = 96 << 20;
/// What one alias costs beyond its two names.
const ALIAS_OVERHEAD: usize = 192;

/// What the caller has chosen.
#[derive(Clone, Debug, Default)]
pub(super) struct Choice {
    pub(super) only: Patterns,
    pub(super) excluded: Patterns,
    /// How many leading parts each name loses.
    pub(super) strip: usize,
}

impl Choice {
    /// Whether the member at `path` is chosen. Patterns match its plain form, so that `a` finds `./a`.
    pub(super) fn includes(&self, path: &[u8]) -> bool {
        let is_matched = || {
            let plain = name::relative(path);
            (self.only.is_empty() || self.only.any_matches(&plain)) && !self.excluded.any_matches(&plain)
        };
        (self.only.is_empty() && self.excluded.is_empty() || is_matched()) && name::stripped(path, self.strip).is_some()
    }
}

struct Alias {
    /// The name of the link that lends it, and the link's offset.
    name: Vec<u8>,
    link_start: u64,
    /// Whether a member has been taken under it. If none is, the link is left to report that.
    is_used: bool,
    /// Whether a namesake of that member came after the link, so that later links need an alias of their own.
    is_outdated: bool,
}

pub(super) struct Selection<'a> {
    pub(super) choice: &'a Choice,
    /// For each pattern in `only`, whether it has matched a member yet.
    matched: Vec<bool>,
    /// How many have not.
    unmatched: usize,
    /// For a stream and an unwanted member's plain name, its aliases in the order of their links.
    aliases: HashMap<(usize, Vec<u8>), Vec<Alias>>,
    alias_bytes: usize,
}

/// Whether `member` is a hard link to its own name. GNU tar writes one for a file that it is given twice.
pub(super) fn links_to_itself(member: &Member) -> bool {
    member.kind == MemberKind::HardLink && name::confined(&member.target) == name::confined(&member.path)
}

impl<'a> Selection<'a> {
    pub(super) fn new(choice: &'a Choice) -> Self {
        let unmatched = choice.only.all().len();
        Self { choice, matched: vec![false; unmatched], unmatched, aliases: HashMap::new(), alias_bytes: 0 }
    }

    /// Whether the member at `path` is chosen. It records which patterns match, for `report_unmatched`.
    pub(super) fn wants(&mut self, path: &[u8]) -> bool {
        if self.unmatched > 0 {
            let mut is_matched = false;
            for number in self.choice.only.matching(&name::relative(path)) {
                is_matched = true;
                self.unmatched -= usize::from(!std::mem::replace(&mut self.matched[number], true));
            }
            if !is_matched {
                return false;
            }
        }
        self.choice.includes(path)
    }

    /// Looks at a member in the index before any data is read, and records the alias that it calls for, if any. Returns
    /// whether the member is chosen.
    pub(super) fn preview(&mut self, stream: usize, Entry { member, start, .. }: &Entry) -> Result<bool> {
        if !self.wants(&member.path) {
            if let Some(alias) = self.aliases_of(stream, &member.path).last_mut() {
                alias.is_outdated |= !links_to_itself(member);
            }
            return Ok(false);
        }
        if member.kind == MemberKind::HardLink
            && !self.choice.includes(&member.target)
            && let Some(target) = name::confined(&member.target)
            && self.aliases_of(stream, &target).last().is_none_or(|alias| alias.is_outdated)
        {
            self.alias_bytes += target.len() + member.path.len() + ALIAS_OVERHEAD;
            if self.alias_bytes > MOST_ALIAS_BYTES {
                let message = "too many of the chosen hard links lead to other members; choose fewer, or all";
                return Err(Error::new(ErrorKind::Limit, message));
            }
            let alias = Alias { name: member.path.clone(), link_start: *start, is_used: false, is_outdated: false };
            self.aliases.entry((stream, target)).or_insert_with(|| Vec::with_capacity(1)).push(alias);
        }
        Ok(true)
    }

    /// Whether a member can be chosen without the folders that hold it.
    pub(super) fn is_partial(&self) -> bool {
        !self.choice.only.is_empty()
    }

    pub(super) fn has_aliases(&self) -> bool {
        !self.aliases.is_empty()
    }

    fn aliases_of(&mut self, stream: usize, path: &[u8]) -> &mut [Alias] {
        let plain = self.has_aliases().then(|| name::confined(path)).flatten();
        plain.and_then(|plain| self.aliases.get_mut(&(stream, plain))).map_or(&mut [], Vec::as_mut_slice)
    }

    /// The alias of the unwanted member `entry`, which is that of the next link to it.
    fn own_alias(&mut self, stream: usize, entry: &Entry) -> Option<&mut Alias> {
        let aliases = self.aliases_of(stream, &entry.member.path);
        aliases.get_mut(aliases.partition_point(|alias| alias.link_start <= entry.start))
    }

    /// The alias under which the target of the hard link `entry` has been taken.
    fn target_alias(&mut self, stream: usize, entry: &Entry) -> Option<&Alias> {
        if entry.member.kind != MemberKind::HardLink {
            return None;
        }
        let aliases = self.aliases_of(stream, &entry.member.target);
        aliases[..aliases.partition_point(|alias| alias.link_start <= entry.start)].last().filter(|alias| alias.is_used)
    }

    /// Whether `entry` is to be extracted, under its own name or an alias. The link that lent its name as the alias is
    /// not.
    pub(super) fn takes(&mut self, stream: usize, entry: &Entry) -> bool {
        if self.wants(&entry.member.path) {
            return self.target_alias(stream, entry).is_none_or(|alias| alias.link_start != entry.start);
        }
        let alias = self.own_alias(stream, entry).filter(|_| !links_to_itself(&entry.member));
        alias.map(|alias| alias.is_used = true).is_some()
    }

    /// Replaces a member's name, and a hard link's target, by their aliases if they have any.
    pub(super) fn rename(&mut self, stream: usize, entry: &mut Entry) {
        if let Some(alias) = self.target_alias(stream, entry) {
            entry.member.target.clone_from(&alias.name);
        }
        if let Some(alias) = self.own_alias(stream, entry) {
            entry.member.path.clone_from(&alias.name);
        }
    }

    pub(super) fn report_unmatched(&self, notifier: &mut Notifier) {
        for (pattern, _) in self.choice.only.all().iter().zip(&self.matched).filter(|(_, matched)| !**matched) {
            notifier.fail(&pattern.given, Error::invalid("no member matches"));
        }
    }
}
