//! Shapes that are searched together.

use super::bundle::{Bundle, LANES};
use super::shape::Shape;

#[derive(Clone, Debug)]
pub struct Shelf<Meaning> {
    shapes: Vec<(Meaning, Shape)>,
    /// Every shape's templates, in order. Bundling them for each stroke would take a quarter of its verdict.
    bundles: Vec<Bundle>,
    templates: usize,
}

impl<Meaning> Shelf<Meaning> {
    pub fn new() -> Self {
        Self { shapes: Vec::new(), bundles: Vec::new(), templates: 0 }
    }

    pub fn add(&mut self, meaning: Meaning, shape: Shape) {
        for template in &shape.templates {
            match self.bundles.get_mut(self.templates / LANES) {
                Some(bundle) => bundle.set(self.templates % LANES, &template.trace),
                None => self.bundles.push(Bundle::new([&template.trace; LANES])),
            }
            self.templates += 1;
        }
        self.shapes.push((meaning, shape));
    }

    pub fn shapes(&self) -> impl Iterator<Item = (&Meaning, &Shape)> {
        self.shapes.iter().map(|(meaning, shape)| (meaning, shape))
    }

    pub fn bundles(&self) -> &[Bundle] {
        &self.bundles
    }
}
