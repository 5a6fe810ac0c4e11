//! Files of directed graphs without weights, whose closure halves with each step down in scale.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::{cache, generate};

pub struct Links {
    pub name: String,
    pub vertices: u32,
    /// Rows of `from to`.
    pub file: PathBuf,
}

impl Links {
    /// At scale 20 this is Grid150, which has 150 edges and so 151 vertices along a side.
    pub fn grid(folder: &Path, scale: u32) -> Result<Self> {
        let side = (151.0 * 2_f64.powf((f64::from(scale) - 20.0) / 4.0)).round() as u32;
        let name = format!("Grid{}", side - 1);
        let file = folder.join(format!("directed-grid-{side}.txt"));
        cache::fill(&file, || generate::directed_grid(side).map(row))?;
        Ok(Self { name, vertices: side * side, file })
    }

    /// About five edges leave each vertex. At scale 20 there are 5,000 vertices, and p is 0.001.
    pub fn random(folder: &Path, scale: u32, seed: u64) -> Result<Self> {
        let vertices = (5000.0 * 2_f64.powf((f64::from(scale) - 20.0) / 2.0)).round() as u32;
        let name = format!("random-{vertices}");
        let file = folder.join(format!("{name}-seed{seed}.txt"));
        let probability = 5.0 / f64::from(vertices);
        cache::fill(&file, || generate::uniform(vertices, probability, seed).map(row))?;
        Ok(Self { name, vertices, file })
    }
}

fn row((from, to): (u32, u32)) -> String {
    format!("{from} {to}")
}
