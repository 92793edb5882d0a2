//! Shapes that are searched together.

use super::bundle::{Bundle, LANES};
use super::shape::{Shape, Template};
use std::{mem, ops::Range};

/// It takes over each shape's templates, and numbers them in order.
#[derive(Clone, Debug)]
pub struct Shelf<Meaning> {
    shapes: Vec<(Meaning, Shape, Range<usize>)>,
    /// Bundling the templates for each stroke would take a quarter of its verdict.
    bundles: Vec<Bundle>,
    reaches: Vec<f32>,
}

impl<Meaning> Shelf<Meaning> {
    pub fn new() -> Self {
        Self { shapes: Vec::new(), bundles: Vec::new(), reaches: Vec::new() }
    }

    pub fn add(&mut self, meaning: Meaning, mut shape: Shape) {
        let first = self.reaches.len();
        for (number, Template { trace, reach }) in (first..).zip(mem::take(&mut shape.templates)) {
            match self.bundles.get_mut(number / LANES) {
                Some(bundle) => bundle.set(number % LANES, &trace),
                None => self.bundles.push(Bundle::new([&trace; LANES])),
            }
            self.reaches.push(reach);
        }
        self.shapes.push((meaning, shape, first..self.reaches.len()));
    }

    /// Each with the numbers of its templates.
    pub fn shapes(&self) -> impl Iterator<Item = &(Meaning, Shape, Range<usize>)> {
        self.shapes.iter()
    }

    pub fn bundles(&self) -> &[Bundle] {
        &self.bundles
    }

    pub fn template(&self, number: usize) -> Template {
        Template { trace: self.bundles[number / LANES].trace(number % LANES), reach: self.reaches[number] }
    }
}
