//! `-l`: what the indexes say.

mod json;
mod members;
mod tables;

use crate::args::Args;
use crate::failure::Outcome;
use crate::source::Source;
use crate::stdout::{print, print_json};
use arcz::{Archive, Content, Options};

/// Lists archives one after another.
pub struct Listing<'a> {
    args: &'a Args,
    /// Whether the last lines printed were rows of the summary table, so that the next row needs no heading.
    has_heading: bool,
}

impl<'a> Listing<'a> {
    pub fn new(args: &'a Args) -> Self {
        Self { args, has_heading: false }
    }

    pub fn add(&mut self, source: &Source, options: &Options) -> Outcome {
        let archive = source.archive(self.args, options)?;
        if archive.content() == Content::Tree {
            return self.add_tree(source, &archive, options);
        }
        let has_members = arcz::tree::has_members(&archive);
        if !has_members {
            if !self.args.only.is_empty() {
                return Err(source.failure("holds one file and no member index, so --only has nothing to pick"));
            }
            self.args.warn_of_member_flags(source.name());
        }
        if self.args.json && has_members {
            return json::print_tree(source, &archive, self.args, options);
        } else if self.args.json {
            return print_json(&json::Summary::new(source, &archive, self.args)?);
        }
        let mut text = String::new();
        if !std::mem::replace(&mut self.has_heading, true) || self.args.is_verbose() {
            text += &tables::summary_heading();
        }
        text += &tables::summary(&archive, source.label());
        text += &tables::parity_line(source.parity(&archive)?);
        if self.args.is_verbose() {
            text += &tables::block_table(&archive);
        }
        print(text)?;
        if has_members {
            self.has_heading = false;
            members::print_table(source, &archive, self.args, options)?;
        }
        Ok(())
    }

    fn add_tree(&mut self, source: &Source, archive: &Archive, options: &Options) -> Outcome {
        if self.args.json {
            return json::print_tree(source, archive, self.args, options);
        }
        if self.args.paths.len() > 1 {
            print(format!("{}:\n", source.label()))?;
            self.has_heading = false;
        }
        members::print_table(source, archive, self.args, options)?;
        print(tables::parity_line(source.parity(archive)?))?;
        if self.args.is_verbose() { print(tables::block_table(archive)) } else { Ok(()) }
    }
}
