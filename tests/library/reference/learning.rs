//! Descent on each program's stated loss. The gradients are finite differences of that loss.

use std::collections::{BTreeMap, BTreeSet};

use super::{Outputs, only, rows};
use crate::example::Example;

/// A row with a value for each column of `train`, in order, and then a 1 for the intercept.
struct Sample {
    row: f64,
    features: Vec<f64>,
    label: f64,
}

fn columns(example: &Example) -> Vec<f64> {
    let columns: BTreeSet<_> = example.rows::<4>("train").iter().map(|cell| cell[1]).collect();
    columns.into_iter().map(|column| column.number()).collect()
}

fn samples(example: &Example, relation: &str) -> Vec<Sample> {
    let columns = columns(example);
    let mut samples = BTreeMap::new();
    for [row, column, value, label] in example.rows(relation) {
        let features = columns.iter().map(|_| 0.0).chain([1.0]).collect();
        let empty = Sample { row: row.number(), features, label: label.number() };
        let sample = samples.entry(row).or_insert(empty);
        if let Some(index) = columns.iter().position(|&known| known == column.number()) {
            sample.features[index] = value.number();
        }
    }
    samples.into_values().collect()
}

/// Minimises the mean `loss` of each batch plus `penalty`, and calls `adjust` after each step.
fn descend(
    example: &Example,
    mut weights: Vec<f64>,
    loss: impl Fn(&[f64], &Sample) -> f64,
    penalty: impl Fn(&[f64]) -> f64,
    adjust: impl Fn(&mut [f64]),
) -> Vec<f64> {
    const NUDGE: f64 = 1e-6;
    let train = samples(example, "train");
    let [steps, rate, batches] = ["steps", "rate", "batches"].map(|name| example.parameter(name));
    for step in 0..steps as usize {
        let batch: Vec<_> =
            train.iter().filter(|s| s.row % batches == step as f64 % batches).collect();
        let before = weights.clone();
        for (index, weight) in weights.iter_mut().enumerate() {
            let [above, below] = [NUDGE, -NUDGE].map(|nudge| {
                let mut nudged = before.clone();
                nudged[index] += nudge;
                let losses = batch.iter().map(|sample| loss(&nudged, sample) / batch.len() as f64);
                losses.sum::<f64>() + penalty(&nudged)
            });
            *weight -= rate * (above - below) / (2.0 * NUDGE);
        }
        adjust(&mut weights);
    }
    weights
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(x, y)| x * y).sum()
}

fn class(label: f64) -> f64 {
    if label > 0.0 { 1.0 } else { -1.0 }
}

fn probability(score: f64) -> f64 {
    1.0 / (1.0 + (-score).exp())
}

fn squared_loss(score: f64, label: f64) -> f64 {
    (score - label).powi(2) / 2.0
}

fn log_loss(score: f64, label: f64) -> f64 {
    -probability(class(label) * score).ln()
}

/// `l1` and `l2` are the penalties, which spare the intercept.
fn linear_model(
    example: &Example,
    loss: fn(f64, f64) -> f64,
    predict: fn(f64) -> f64,
    [l1, l2]: [f64; 2],
) -> Outputs {
    let columns = columns(example);
    let (width, threshold) = (columns.len(), l1 * example.parameter("rate"));
    let shrink = |w: &mut f64| *w = w.signum() * (w.abs() - threshold).max(0.0);
    let weights = descend(
        example,
        vec![0.0; width + 1],
        |weights, sample| loss(dot(weights, &sample.features), sample.label),
        |weights| l2 * dot(&weights[..width], weights) / 2.0,
        |weights| weights[..width].iter_mut().for_each(shrink),
    );
    let test = samples(example, "test").into_iter();
    let predictions = test.map(|s| [s.row.into(), predict(dot(&weights, &s.features)).into()]);
    Outputs::from([
        ("weight", rows(columns.iter().zip(&weights).map(|(&c, &w)| [c.into(), w.into()]))),
        ("intercept", rows([[weights[width].into()]])),
        ("prediction", rows(predictions)),
    ])
}

pub fn linear_regression(example: &Example) -> Outputs {
    linear_model(example, squared_loss, |score| score, [0.0, 0.0])
}

pub fn ridge(example: &Example) -> Outputs {
    linear_model(example, squared_loss, |score| score, [0.0, example.parameter("penalty")])
}

pub fn lasso(example: &Example) -> Outputs {
    linear_model(example, squared_loss, |score| score, [example.parameter("penalty"), 0.0])
}

pub fn logistic_regression(example: &Example) -> Outputs {
    linear_model(example, log_loss, probability, [0.0, example.parameter("penalty")])
}

pub fn svm(example: &Example) -> Outputs {
    let hinge = |score: f64, label: f64| (1.0 - class(label) * score).max(0.0);
    linear_model(example, hinge, class, [0.0, example.parameter("penalty")])
}

/// The weights are the output's bias, then for each hidden unit its weight out and its weights in.
pub fn neural_network(example: &Example) -> Outputs {
    let columns = [columns(example), vec![-1.0]].concat();
    let scatter = |seed: f64| (seed % 1009.0).powi(2) % 1009.0 / 1009.0 - 0.5;
    let mut first = vec![0.0];
    for unit in (1..=example.parameter("hidden") as u32).map(f64::from) {
        first.push(scatter(389.0 * unit));
        first.extend(columns.iter().map(|column| scatter(7919.0 * column + 613.0 * unit)));
    }
    let score = |weights: &[f64], sample: &Sample| {
        let units = weights[1..].chunks(columns.len() + 1);
        weights[0] + units.map(|w| w[0] * dot(&w[1..], &sample.features).tanh()).sum::<f64>()
    };
    let loss = |weights: &[f64], sample: &Sample| log_loss(score(weights, sample), sample.label);
    let weights = descend(example, first, loss, |_| 0.0, |_| ());
    let test = samples(example, "test").into_iter();
    only("prediction", test.map(|s| [s.row.into(), probability(score(&weights, &s)).into()]))
}
