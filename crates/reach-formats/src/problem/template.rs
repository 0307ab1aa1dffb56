//! The choice of the facets' directions.

use std::fmt;
use std::str::FromStr;

use ndarray::{Array2, ArrayView2};
use reach_models::reading::words::{nearest, quoted};

use super::arrays::Size;
use super::document::Entry;
use crate::FormatError;

const SIMILARITY: &str = "a cosine above 0 and at most 1";

/// The `[template]` table: how to choose the directions of the facets.
#[derive(Debug, Clone, Default)]
pub struct TemplateSettings {
    kind: TemplateKind,
    /// The file's own, which `kind` may have replaced.
    file_kind: TemplateKind,
    similarity: Option<f64>,
    max_facets: Option<usize>,
    normals: Option<Array2<f64>>,
}

/// A way to choose directions. It prints and parses as the name in the file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[non_exhaustive]
pub enum TemplateKind {
    /// The paper's Algorithm 1.
    #[default]
    Adaptive,
    /// The axes.
    Box,
    /// The principal axes of sampled trajectories.
    Pca,
    /// The faces of the initial set, carried through the loop's Jacobian.
    Linearised,
    /// Directions added wherever the outer and inner sets differ most.
    Refined,
    /// The given normals.
    Custom,
}

impl TemplateSettings {
    /// The way to choose.
    pub fn kind(&self) -> TemplateKind {
        self.kind
    }

    /// For [`TemplateKind::Adaptive`], the cosine above which two directions count as one.
    pub fn similarity(&self) -> Option<f64> {
        self.similarity
    }

    /// For [`TemplateKind::Refined`], the most facets in a step.
    pub fn max_facets(&self) -> Option<usize> {
        self.max_facets
    }

    /// For [`TemplateKind::Custom`], the directions, one in each row.
    pub fn normals(&self) -> Option<ArrayView2<'_, f64>> {
        self.normals.as_ref().map(|normals| normals.view())
    }

    /// A note for each key that belongs neither to the kind in use nor to the file's.
    pub(super) fn idle_keys(&self) -> impl Iterator<Item = String> {
        let keys = [
            ("similarity", self.similarity.is_some(), TemplateKind::Adaptive),
            ("max_facets", self.max_facets.is_some(), TemplateKind::Refined),
            ("normals", self.normals.is_some(), TemplateKind::Custom),
        ];
        let kind = self.kind;
        keys.into_iter()
            .filter(move |&(_, is_given, owner)| is_given && owner != kind && owner != self.file_kind)
            .map(move |(key, _, owner)| {
                format!("template.{key} has no effect, since the kind is {kind} and not {owner}")
            })
    }

    /// The settings of a problem that has no `[template]`. On a nonlinear plant, directions that follow one
    /// linearisation give long, thin and loose sets, so it gets those of sampled trajectories.
    pub(super) fn default_for(is_nonlinear: bool) -> Self {
        let kind = if is_nonlinear { TemplateKind::Pca } else { TemplateKind::default() };
        Self { kind, file_kind: kind, ..Self::default() }
    }

    pub(super) fn with_kind(self, kind: TemplateKind) -> Result<Self, FormatError> {
        if kind == TemplateKind::Custom && self.normals.is_none() {
            return Err(FormatError::invalid("the custom template needs `normals` in [template]"));
        }
        Ok(Self { kind, ..self })
    }

    pub(super) fn with_max_facets(self, facets: usize, states: usize) -> Result<Self, FormatError> {
        Ok(Self { max_facets: Some(checked_max_facets(facets, states)?), ..self })
    }

    pub(super) fn with_similarity(self, cosine: f64) -> Result<Self, FormatError> {
        if !is_similarity(cosine) {
            return Err(FormatError::invalid(format!("similarity is {cosine}, but must be {SIMILARITY}")));
        }
        Ok(Self { similarity: Some(cosine), ..self })
    }

    pub(super) fn with_normals(self, normals: Array2<f64>, states: usize) -> Result<Self, FormatError> {
        let misfit = (normals.nrows() == 0 || normals.ncols() != states)
            .then_some("needs rows with an entry for each state");
        match misfit.or(fault_of_normals(&normals)) {
            Some(fault) => Err(FormatError::invalid(format!("normals {fault}"))),
            None => Ok(Self { kind: TemplateKind::Custom, normals: Some(normals), ..self }),
        }
    }

    /// `default` is the kind for a table that names none, and has no key of another.
    pub(super) fn read(table: &Entry, states: Size, default: TemplateKind) -> Result<Self, FormatError> {
        let similarity = table.optional("similarity", |entry| match entry.number()? {
            cosine if is_similarity(cosine) => Ok(cosine),
            _ => Err(entry.mismatch(SIMILARITY)),
        })?;
        let max_facets = table.optional("max_facets", |entry| {
            checked_max_facets(entry.whole_number()?, states.1).map_err(|error| entry.place(error))
        })?;
        let normals = table.optional("normals", |entry| {
            let rows = entry.rows(states)?;
            fault_of_normals(&rows).map_or(Ok(rows), |fault| Err(entry.fault(fault)))
        })?;
        let kind = match table.get("kind") {
            Some(entry) => entry.string()?.parse().map_err(|error| entry.place(error))?,
            None if normals.is_some() => TemplateKind::Custom,
            None if similarity.is_some() => TemplateKind::Adaptive,
            None => default,
        };
        if kind == TemplateKind::Custom {
            table.require("normals")?;
        }
        Ok(Self { kind, file_kind: kind, similarity, max_facets, normals })
    }
}

/// Settings are equal if they choose the same directions, whatever their files said.
impl PartialEq for TemplateSettings {
    fn eq(&self, other: &Self) -> bool {
        let Self { kind, file_kind: _, similarity, max_facets, normals } = self;
        (kind, similarity, max_facets, normals)
            == (&other.kind, &other.similarity, &other.max_facets, &other.normals)
    }
}

fn is_similarity(cosine: f64) -> bool {
    cosine > 0.0 && cosine <= 1.0
}

fn fault_of_normals(rows: &Array2<f64>) -> Option<&'static str> {
    if rows.outer_iter().any(|row| row.iter().all(|&v| v == 0.0)) {
        return Some("has a row of zeros, but a normal needs a direction");
    }
    rows.iter().any(|v| !v.is_finite()).then_some("holds a NaN or an infinity; every entry must be finite")
}

fn checked_max_facets(facets: usize, states: usize) -> Result<usize, FormatError> {
    let fewest = states + 1;
    if facets < fewest {
        let message = format!("{facets} is too few facets; it takes at least {fewest} to enclose a set");
        return Err(FormatError::invalid(message));
    }
    Ok(facets)
}

impl TemplateKind {
    const ALL: [Self; 6] =
        [Self::Adaptive, Self::Box, Self::Pca, Self::Linearised, Self::Refined, Self::Custom];

    fn name(self) -> &'static str {
        match self {
            Self::Adaptive => "adaptive",
            Self::Box => "box",
            Self::Pca => "pca",
            Self::Linearised => "linearised",
            Self::Refined => "refined",
            Self::Custom => "custom",
        }
    }
}

impl fmt::Display for TemplateKind {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl FromStr for TemplateKind {
    type Err = FormatError;

    fn from_str(text: &str) -> Result<Self, FormatError> {
        let name = text.trim().to_lowercase().replace("linearized", "linearised");
        Self::ALL.into_iter().find(|kind| kind.name() == name).ok_or_else(|| {
            let advice = nearest(&name, &Self::ALL.map(Self::name));
            FormatError::invalid(format!("{} is not a kind of template; {advice}", quoted(text)))
        })
    }
}
