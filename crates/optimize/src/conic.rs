//! Linear programmes with second-order cones, stated row by row for Clarabel.

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};

use crate::dense::{add_scaled, dot, norm_1};

/// constant + Σ coefficient × variable
#[derive(Debug, Clone, Default)]
pub(crate) struct Linear {
    constant: f64,
    terms: Vec<(usize, f64)>,
}

impl Linear {
    pub fn constant(constant: f64) -> Self {
        Self { constant, terms: Vec::new() }
    }

    pub fn variable(variable: usize) -> Self {
        Self::default().plus(1.0, variable)
    }

    /// factor × row · (the first variables)
    pub fn row(factor: f64, row: &[f64]) -> Self {
        let terms = row.iter().enumerate().filter(|(_, entry)| **entry != 0.0);
        Self { constant: 0.0, terms: terms.map(|(variable, entry)| (variable, factor * entry)).collect() }
    }

    pub fn plus(mut self, coefficient: f64, variable: usize) -> Self {
        self.terms.push((variable, coefficient));
        self
    }

    pub fn offset(self, constant: f64) -> Self {
        Self { constant: self.constant + constant, ..self }
    }
}

/// Clarabel's last iterate.
pub(crate) struct Outcome {
    /// The variables, if it takes them for a solution.
    pub x: Option<Vec<f64>>,
    /// The multiplier of each row.
    pub multipliers: Vec<f64>,
}

/// A linear cost to minimise, and its constraints.
#[derive(Default)]
pub(crate) struct Programme {
    cost: Vec<f64>,
    rows: Vec<Linear>,
    cones: Vec<SupportedConeT<f64>>,
}

impl Programme {
    /// A new variable with this cost.
    pub fn variable(&mut self, cost: f64) -> usize {
        self.cost.push(cost);
        self.cost.len() - 1
    }

    pub fn zero(&mut self, row: Linear) {
        self.rows.push(row);
        self.cones.push(SupportedConeT::ZeroConeT(1));
    }

    /// Requires row ≥ 0, and says where its multiplier will be.
    pub fn nonnegative(&mut self, row: Linear) -> usize {
        self.rows.push(row);
        self.cones.push(SupportedConeT::NonnegativeConeT(1));
        self.rows.len() - 1
    }

    /// Requires ‖rows‖₂ ≤ bound.
    pub fn norm_within(&mut self, rows: impl IntoIterator<Item = Linear>, bound: Linear) {
        let start = self.rows.len();
        self.rows.push(bound);
        self.rows.extend(rows);
        self.cones.push(SupportedConeT::SecondOrderConeT(self.rows.len() - start));
    }

    pub fn solve(&self) -> Outcome {
        // Clarabel's form is b − Ax ∈ K.
        let (mut rows, mut columns, mut entries) = (Vec::new(), Vec::new(), Vec::new());
        for (index, row) in self.rows.iter().enumerate() {
            for &(variable, coefficient) in &row.terms {
                rows.push(index);
                columns.push(variable);
                entries.push(-coefficient);
            }
        }
        let size = self.cost.len();
        let matrix = CscMatrix::new_from_triplets(self.rows.len(), size, rows, columns, entries);
        let constants: Vec<f64> = self.rows.iter().map(|row| row.constant).collect();
        let settings = DefaultSettings {
            verbose: false,
            tol_gap_abs: 1e-10,
            tol_gap_rel: 1e-10,
            tol_feas: 1e-10,
            ..DefaultSettings::default()
        };
        let no_quadratic = CscMatrix::zeros((size, size));
        let Ok(mut solver) = DefaultSolver::new(&no_quadratic, &self.cost, &matrix, &constants, &self.cones, settings)
        else {
            return Outcome { x: None, multipliers: vec![0.0; self.rows.len()] };
        };
        solver.solve();
        let found = solver.solution;
        let is_solved = matches!(found.status, SolverStatus::Solved | SolverStatus::AlmostSolved);
        Outcome { x: is_solved.then_some(found.x), multipliers: found.z }
    }

    /// A lower bound on the cost where no variable is larger than one, by weak duality. It holds for any
    /// multipliers, so it owes nothing to Clarabel's tolerances. It is infinite if they prove that there is no such point.
    pub fn bound_in_unit_box(&self, multipliers: &[f64]) -> f64 {
        let mut multipliers = multipliers.to_vec();
        let mut at = 0;
        for cone in &self.cones {
            let size = if let SupportedConeT::SecondOrderConeT(size) = cone { *size } else { 1 };
            if !matches!(cone, SupportedConeT::ZeroConeT(_)) {
                let rest = &multipliers[at + 1..at + size];
                multipliers[at] = multipliers[at].max(dot(rest, rest).sqrt());
            }
            at += size;
        }
        // Wherever the constraints hold, constant + slopes·x ≤ 0.
        let (mut constant, mut slopes) = (0.0, vec![0.0; self.cost.len()]);
        for (row, multiplier) in self.rows.iter().zip(multipliers) {
            constant -= multiplier * row.constant;
            row.terms.iter().for_each(|&(variable, coefficient)| slopes[variable] -= multiplier * coefficient);
        }
        if constant > 2.0 * norm_1(&slopes) {
            return f64::INFINITY;
        }
        add_scaled(&mut slopes, 1.0, &self.cost);
        (constant - norm_1(&slopes)).max(-norm_1(&self.cost))
    }
}

#[test]
fn the_bound_holds_whatever_the_multipliers() {
    // The least −x − y within a circle of radius ½ is −√½.
    let mut programme = Programme::default();
    let [x, y] = [-1.0; 2].map(|cost| programme.variable(cost));
    programme.norm_within([x, y].map(Linear::variable), Linear::constant(0.5));
    let least = -0.5f64.sqrt();
    assert!((least - 1e-9..=least).contains(&programme.bound_in_unit_box(&programme.solve().multipliers)));
    for multipliers in [[0.0, -1.0, -1.0], [-5.0, 0.0, 0.0], [1.0, -0.9, -1.2], [f64::NAN; 3]] {
        assert!(programme.bound_in_unit_box(&multipliers) <= least + 1e-15, "{multipliers:?}");
    }
    programme.nonnegative(Linear::variable(x).offset(-0.6));
    assert_eq!(programme.bound_in_unit_box(&programme.solve().multipliers), f64::INFINITY);
}
