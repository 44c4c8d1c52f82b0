//! A paper's methods paragraph, from what a run recorded.

mod electrodes;
mod field;
mod head;
mod montages;
pub(crate) mod phrase;
mod references;
mod run;

use std::collections::BTreeSet;
use std::fmt;
use std::path::Path;

use aldini_fault::Result;
use serde_json::Value;

use self::phrase::{Phrase, phrase};
use self::run::{Account, Run};
use crate::done::Done;
use crate::stage_name::StageName;

/// So many ways in which subjects differ on one topic are spelt out.
const MOST_VARIANTS: usize = 3;

/// What was done in one run, or in those of many subjects, whose numbers then become ranges.
///
/// It prints as the paragraph and its references, and holds no date or path.
#[derive(Debug, Clone, Default)]
pub struct Methods {
    subjects: usize,
    /// Each topic's sentences, with the number of subjects of which each is true.
    topics: Vec<(String, Vec<(Phrase, usize)>)>,
}

impl Methods {
    /// Takes in the run that left a results folder. It reads the manifest and some results, and computes nothing.
    pub fn add(&mut self, results: &Path) -> crate::error::Result<()> {
        self.absorb(describe(&Run::in_results(results)?)?);
        Ok(())
    }

    /// That of the stages that have finished.
    pub(crate) fn of(done: &Done, settings: &Value) -> Result<Self> {
        let mut methods = Self::default();
        methods.absorb(describe(&Run::in_cache(done, settings))?);
        Ok(methods)
    }

    /// The text, with its references by author and year.
    pub fn paragraph(&self) -> String {
        let (all, mut sentences) = (self.subjects, Vec::new());
        if all > 1 {
            sentences.push(format!(
                "The study had {all} subjects; a range below runs from the least to the greatest of them."
            ));
        }
        for (_, variants) in &self.topics {
            for (sentence, count) in variants.iter().take(MOST_VARIANTS) {
                let sentence = sentence.to_string();
                // Each starts with a plain word of ours.
                let (first, rest) = sentence.split_at(1);
                sentences.push(if *count == all {
                    sentence
                } else {
                    format!("In {count} of the {all} subjects, {}{rest}", first.to_lowercase())
                });
            }
            let others: usize = variants.iter().skip(MOST_VARIANTS).map(|(_, count)| count).sum();
            sentences.extend(
                (others > 0).then(|| format!("In {others} more, this was otherwise; each has a text of its own.")),
            );
        }
        sentences.join(" ")
    }

    /// The works that the text cites, in alphabetical order.
    pub fn references(&self) -> Vec<String> {
        let shown = self.topics.iter().flat_map(|(_, variants)| variants.iter().take(MOST_VARIANTS));
        let cited: BTreeSet<_> = shown.flat_map(|(sentence, _)| sentence.references()).collect();
        cited.into_iter().map(|reference| format!("{} https://doi.org/{}", reference.entry, reference.doi)).collect()
    }

    fn absorb(&mut self, account: Account) {
        self.subjects += 1;
        let mut next = 0;
        for (topic, sentence) in account.0 {
            let at = self.topics.iter().position(|(known, _)| *known == topic).unwrap_or_else(|| {
                self.topics.insert(next, (topic, Vec::new()));
                next
            });
            let variants = &mut self.topics[at].1;
            match variants.iter_mut().position(|(known, _)| known.absorb(&sentence)) {
                Some(same) => variants[same].1 += 1,
                None => variants.push((sentence, 1)),
            }
            variants.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
            next = at + 1;
        }
    }
}

impl fmt::Display for Methods {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{}", self.paragraph())?;
        let references = self.references();
        if references.is_empty() { Ok(()) } else { writeln!(f, "\nReferences\n\n{}", references.join("\n")) }
    }
}

fn describe(run: &Run) -> Result<Account> {
    let mut account = Account::default();
    let work = match [StageName::Resistivity, StageName::Leadfield].map(|stage| run.has(stage)) {
        [true, _] => "Electric fields were computed by the finite element method",
        [_, true] => "The study was carried out",
        _ => "The head model was prepared",
    };
    account.say("software", phrase![work, " with Aldini ", run.version.as_str(), "."]);
    head::describe(run, &mut account)?;
    electrodes::describe(run, &[], &mut account)?;
    field::describe(run, &mut account)?;
    if run.has(StageName::Optimize) {
        montages::places(run, &mut account);
        montages::optimisation(run, &mut account)?;
        montages::uncertainty(run, &mut account);
    }
    Ok(account)
}
