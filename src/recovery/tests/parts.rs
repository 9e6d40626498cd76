use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};

use super::super::observation::ScaledObservation;
use super::*;
use crate::recovery::auto::propagation::Propagation;
use crate::recovery::paper::{fpca, truncated};
use crate::recovery::shared::fit::Fit;
use crate::recovery::shared::kernels::ranked;
use crate::recovery::shared::pursuit;

#[test]
fn an_updated_fit_matches_the_normal_equations() {
    let observation = observe(0, 20, &levels_on(&mut rng(), &[1, 2, 3, 50, 60], 1.0)).with_noise_sigma(0.1);
    let node = ScaledObservation::new(&observation, CHANNELS).unwrap();
    let mut fit = Fit::new(&node, [7, 1, 8, 2, 9, 3]);
    assert!(!fit.push(8), "a column cannot be added twice");
    fit.remove(0);
    fit.push(11);
    fit.remove(3);
    assert_eq!(fit.channels(), [1, 8, 2, 3, 11]);

    let columns = DMatrix::from_fn(20, 5, |row, index| node.matrix.at(row, fit.channels()[index]));
    let values = DVector::from_column_slice(&node.values);
    let inverse = columns.tr_mul(&columns).try_inverse().unwrap();
    let levels = &inverse * columns.tr_mul(&values);
    let errors = inverse.diagonal().map(|variance| node.sigma * variance.sqrt());
    let residual = values - columns * &levels;
    for (found, expected) in
        [(&fit.solution()[..], levels), (fit.errors(), errors), (fit.residual(), residual)]
    {
        assert!((DVector::from_column_slice(found) - expected).norm() < 1e-12);
    }
}

#[test]
fn pursuit_ends_where_the_linear_program_does() {
    let mut rng = rng();
    for node in 0..5 {
        // Far too few rows, so that the optimum is not simply the truth.
        let channels = some_channels(&mut rng, 15);
        let observation = observe(node, 18, &levels_on(&mut rng, &channels, 0.3));
        let node = ScaledObservation::new(&observation, CHANNELS).unwrap();
        let mut fit = Fit::new(&node, []);
        assert!(pursuit::pursue(&mut fit, || vec![1.0; CHANNELS], &|| false));
        let optimum = truncated::minimise(&node, &BTreeSet::new()).unwrap();
        assert_eq!(BTreeSet::from_iter(fit.channels()), BTreeSet::from_iter(&ranked(&optimum, 1e-9)));
    }
}

#[test]
fn propagation_pools_nodes_that_are_hopeless_alone() {
    let mut rng = rng();
    let busy = some_channels(&mut rng, 8);
    let observations: Vec<_> =
        (0..8).map(|node| observe(node, 13, &levels_on(&mut rng, &busy, 0.7))).collect();
    let nodes: Vec<_> =
        observations.iter().map(|each| ScaledObservation::new(each, CHANNELS).unwrap()).collect();
    let mut propagation = Propagation::new(&Vec::from_iter(&nodes), vec![None; CHANNELS]);
    propagation.restart(5.0);
    for _ in 0..30 {
        propagation.iterate(0.4, &|| false).unwrap();
    }
    assert_eq!(BTreeSet::from_iter(ranked(propagation.odds(), 0.0)), BTreeSet::from_iter(busy));
}

#[test]
fn completion_restores_the_missing_entries_of_a_low_rank_matrix() {
    let mut rng = rng();
    let mut random = |rows, columns| DMatrix::from_fn(rows, columns, |_, _| rng.random_range(-1.0..1.0));
    let whole = random(25, 3) * random(3, 20);
    let received = whole.zip_map(&random(25, 20), |value, luck| (luck < 0.4).then_some(value));
    assert!((fpca::complete(&received, 0.0, &|| false) - &whole).norm() < 1e-3 * whole.norm());
}

#[test]
fn the_budget_is_enough_for_even_levels_and_no_more_than_useful() {
    let mut rng = rng();
    for active in [0, 1, 3, 10, 30] {
        let bank = bank(FilterDesign::Gaussian, 0, measurements_needed(active, CHANNELS, Method::Auto));
        for _ in 0..25 {
            let busy = some_channels(&mut rng, active);
            let observation = observe_through(0, &bank, &levels_on(&mut rng, &busy, 0.01));
            assert_solved(&decode(Method::Auto, &[quantised(observation, active)]), &busy);
        }
    }
    assert!(measurements_needed(20, 500, Method::Auto) < 100);
    assert!((1..=256).all(|half| measurements_needed(half, 2 * half, Method::Auto) > 2 * half));
}
