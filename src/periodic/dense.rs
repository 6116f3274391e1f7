//! The assignment problem of one periodic cell: small and dense.

/// Storage for solving one problem after another.
#[derive(Default)]
pub struct Dense {
    prices: Vec<i32>,
    owners: Vec<usize>,
    distances: Vec<i32>,
    parents: Vec<u32>,
    /// 0 for an open column, and `SETTLED` for one that the current search has passed.
    closed: Vec<i32>,
    settled: Vec<(usize, i32)>,
}

const NONE: usize = usize::MAX;
const SETTLED: i32 = 1 << 30;

impl Dense {
    /// Writes each row's column into `map`, by shortest augmenting paths. Row `i` has `size` costs
    /// from `costs[i * stride]`, each between 0 and 2²⁴, and there are no more rows than columns.
    #[inline(always)]
    pub fn solve(&mut self, costs: &[i32], stride: usize, size: usize, map: &mut [usize]) {
        let row = |i: usize| &costs[i * stride..][..size];
        self.prices.clear();
        // Where every column will be taken, each may start at its least cost.
        let square = map.len() == size;
        self.prices.resize(size, if square { i32::MAX } else { 0 });
        for i in (0..size).filter(|_| square) {
            self.prices.iter_mut().zip(row(i)).for_each(|(price, &cost)| *price = cost.min(*price));
        }
        self.owners.clear();
        self.owners.resize(size, NONE);
        self.parents.resize(size, 0);
        map.fill(NONE);

        for root in 0..map.len() {
            self.distances.clear();
            self.distances.resize(size, SETTLED);
            self.closed.clear();
            self.closed.resize(size, 0);
            self.settled.clear();
            let (mut from, mut offset) = (root, 0);
            let (mut column, end) = loop {
                let mut least = i32::MAX;
                let state = self.distances.iter_mut().zip(&mut self.parents).zip(&self.closed);
                for (((distance, parent), closed), (cost, price)) in state.zip(row(from).iter().zip(&self.prices)) {
                    let through = offset + cost - price;
                    *parent = if through < *distance { from as u32 } else { *parent };
                    *distance = through.min(*distance);
                    least = least.min(*distance + closed);
                }
                let nearest = |j: &usize| self.distances[*j] + self.closed[*j] == least;
                let column = (0..size).find(nearest).unwrap_or(0);
                if self.owners[column] == NONE {
                    break (column, least);
                }
                self.closed[column] = SETTLED;
                self.settled.push((column, least));
                from = self.owners[column];
                offset = least - (row(from)[column] - self.prices[column]);
            };
            for &(column, distance) in &self.settled {
                self.prices[column] -= end - distance;
            }
            while column != NONE {
                let from = self.parents[column] as usize;
                self.owners[column] = from;
                column = std::mem::replace(&mut map[from], column);
            }
        }
    }
}
