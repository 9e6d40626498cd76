//! Truncated, non-negative l1 minimisation for one node, as a linear or a second-order cone program.

use std::collections::BTreeSet;

use clarabel::algebra::CscMatrix;
use clarabel::solver::{DefaultSettings, DefaultSolver, IPSolver, SolverStatus, SupportedConeT};
#[cfg(feature = "cli")]
use good_lp::{Expression, ProblemVariables, Solution, SolverModel, microlp, variable};

use crate::recovery::observation::ScaledObservation;

/// Minimises the sum of the shares outside `excluded`, subject to explaining the node's values.
///
/// Returns each channel's share, or nothing if no non-negative levels explain them.
pub fn minimise(node: &ScaledObservation, excluded: &BTreeSet<usize>) -> Option<Vec<f64>> {
    let cost =
        |channel| if excluded.contains(&channel) && node.matrix.norms[channel] > 0.0 { 0.0 } else { 1.0 };
    let costs: Vec<_> = (0..node.matrix.channels()).map(cost).collect();
    // With more equations than unknowns, even rounding makes equality impossible.
    let exact = !node.is_noisy() && node.rows() < node.matrix.observed;
    let shares = exact.then(|| linear(node, &costs)).flatten().or_else(|| cone(node, &costs))?;
    Some(shares.into_iter().map(|share| share.max(0.0)).collect())
}

/// The library alone does without the simplex solver's seven crates, and takes the cone program instead.
#[cfg(not(feature = "cli"))]
fn linear(_: &ScaledObservation, _: &[f64]) -> Option<Vec<f64>> {
    None
}

#[cfg(feature = "cli")]
fn linear(node: &ScaledObservation, costs: &[f64]) -> Option<Vec<f64>> {
    let mut variables = ProblemVariables::new();
    let shares = variables.add_vector(variable().min(0), costs.len());
    let weighted = |weight: &dyn Fn(usize) -> f64| -> Expression {
        shares.iter().enumerate().map(|(channel, &share)| weight(channel) * share).sum()
    };
    let mut program = variables.minimise(weighted(&|channel| costs[channel])).using(microlp);
    for (row, value) in node.values.iter().enumerate() {
        program.add_constraint(
            weighted(&|channel| node.matrix.normalised(row, channel)).eq(value / node.length()),
        );
    }
    let solution = program.solve().ok()?;
    Some(shares.iter().map(|&share| solution.value(share)).collect())
}

/// In the solver's form, b - A x lies in a product of cones: first x itself, then (radius, residual).
fn cone(node: &ScaledObservation, costs: &[f64]) -> Option<Vec<f64>> {
    let (rows, channels) = (node.rows(), costs.len());
    let (mut starts, mut indices, mut entries) = (vec![0], Vec::new(), Vec::new());
    for channel in 0..channels {
        indices.extend([channel].into_iter().chain(channels + 1..=channels + rows));
        entries.extend([-1.0].into_iter().chain((0..rows).map(|row| node.matrix.normalised(row, channel))));
        starts.push(indices.len());
    }
    let constraints = CscMatrix::new(channels + 1 + rows, channels, starts, indices, entries);
    // The noise's length is about sigma in these units; allow one standard deviation more.
    let radius = node.sigma.max(1e-7) * (1.0 + (2.0 / rows as f64).sqrt()).sqrt();
    let mut bounds = vec![0.0; channels];
    bounds.push(radius);
    bounds.extend(node.values.iter().map(|value| value / node.length()));
    let cones = [SupportedConeT::NonnegativeConeT(channels), SupportedConeT::SecondOrderConeT(rows + 1)];
    let settings = DefaultSettings { verbose: false, ..DefaultSettings::default() };
    let no_quadratic = CscMatrix::zeros((channels, channels));
    let mut solver =
        DefaultSolver::new(&no_quadratic, costs, &constraints, &bounds, &cones, settings).ok()?;
    solver.solve();
    matches!(solver.solution.status, SolverStatus::Solved | SolverStatus::AlmostSolved)
        .then_some(solver.solution.x)
}
