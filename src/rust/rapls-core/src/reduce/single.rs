//! The coordinates in single precision. A pass over large curves waits for memory, so half the
//! bytes take half the time, and passes that are made together take little more than one.

use crate::linalg::{max_abs, scaled, vectorised};
use faer::Mat;
use pulp::{Simd, WithSimd};

/// The numbers in the widest register.
const LANES: usize = 16;

pub struct Single {
    /// A column for each subject.
    values: Mat<f32>,
    /// The subjects in order of length, and for each four of them the longest.
    order: Vec<usize>,
    lengths: Vec<usize>,
}

/// One pass: `T slope` without weights, `T' weights` without a slope, and otherwise
/// `T' diag(weights) (T slope - baseline)`.
pub struct Task {
    slope: Mat<f32>,
    weights: Vec<f64>,
    baseline: Vec<f64>,
    /// The sizes that the slope and the weights were divided by, to stay in range.
    units: (f64, f64),
    /// The integrals of the four rows at hand, and then their factors.
    current: [f32; 4],
    /// The sum over the last few rows, which is then added up in double precision.
    part: Mat<f32>,
    pub result: Vec<f64>,
}

fn narrow(values: &[f64], factor: f64, target: &mut [f32]) {
    vectorised(
        #[inline(always)]
        || target.iter_mut().zip(values).for_each(|(t, value)| *t = (factor * value) as f32),
    );
}

impl Task {
    /// The result has this `length`.
    pub fn new(slope: &[f64], weights: &[f64], baseline: &[f64], length: usize) -> Self {
        let unit = |values| Some(max_abs(values)).filter(|size| size.is_normal()).unwrap_or(1.0);
        let room = |length: usize| Mat::zeros(length.next_multiple_of(LANES), 1);
        let units = (unit(slope), unit(weights));
        let mut task = Self {
            slope: room(slope.len()),
            weights: scaled(units.1.recip(), weights),
            baseline: scaled(units.0.recip(), baseline),
            units,
            current: [0.0; 4],
            part: room(if weights.is_empty() { 0 } else { length }),
            result: vec![0.0; length],
        };
        narrow(slope, units.0.recip(), task.slope.col_as_slice_mut(0));
        task
    }

    /// Stores the current integrals, or turns them into the factors of their rows.
    #[inline(always)]
    fn use_integrals(&mut self, subjects: &[usize]) {
        for (value, &subject) in self.current.iter_mut().zip(subjects) {
            let integral = f64::from(*value);
            match (self.weights.get(subject), self.baseline.get(subject)) {
                (None, _) => self.result[subject] = self.units.0 * integral,
                (Some(weight), None) => *value = *weight as f32,
                (Some(weight), Some(baseline)) => *value = (weight * (integral - baseline)) as f32,
            }
        }
        if subjects.len() < 4 {
            self.current[subjects.len()..].fill(0.0);
        }
    }
}

impl Single {
    /// `order` lists the subjects by the `lengths` of their rows.
    pub fn new(doubles: &Mat<f64>, order: &[usize], lengths: &[usize]) -> Self {
        let mut values = Mat::zeros(doubles.nrows().next_multiple_of(LANES), doubles.ncols());
        for (subject, length) in lengths.iter().enumerate() {
            let row = &doubles.col_as_slice(subject)[..*length];
            narrow(row, 1.0, values.col_as_slice_mut(subject));
        }
        let longest = |four: &[usize]| lengths[four[four.len() - 1]].next_multiple_of(LANES);
        Self { values, order: order.to_vec(), lengths: order.chunks(4).map(longest).collect() }
    }

    /// No task's result depends on the others.
    pub fn run(&self, tasks: &mut [Task]) {
        let mut tasks: Vec<&mut Task> = tasks.iter_mut().collect();
        tasks.sort_by_key(|task| (task.slope.nrows() == 0, !task.weights.is_empty()));
        pulp::Arch::new().dispatch(Pass { curves: self, tasks });
    }
}

/// Those with a slope come first, and those with weights last.
struct Pass<'a> {
    curves: &'a Single,
    tasks: Vec<&'a mut Task>,
}

/// Calls the `kernel` on as many `tasks` at a time as the registers hold.
macro_rules! in_tiles {
    ($kernel:ident, $simd:expr, $rows:expr, $tasks:expr) => {
        for tile in $tasks.chunks_mut(if S::F32_LANES == LANES { 5 } else { 2 }) {
            match tile.len() {
                1 => $kernel::<S, 1>($simd, $rows, tile),
                2 => $kernel::<S, 2>($simd, $rows, tile),
                3 => $kernel::<S, 3>($simd, $rows, tile),
                4 => $kernel::<S, 4>($simd, $rows, tile),
                _ => $kernel::<S, 5>($simd, $rows, tile),
            }
        }
    };
}

impl WithSimd for Pass<'_> {
    type Output = ();

    // Plain loops, because closures would not inherit the vector instructions.
    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        const FOURS_A_PART: usize = 32;
        let Single { values, order, lengths } = self.curves;
        let sloped = self.tasks.partition_point(|task| task.slope.nrows() > 0);
        let weighted = self.tasks.partition_point(|task| task.weights.is_empty());
        for (index, (subjects, &length)) in order.chunks(4).zip(lengths).enumerate() {
            let mut rows: [&[S::f32s]; 4] = [&[]; 4];
            for (row, &subject) in rows.iter_mut().zip(subjects.iter().cycle()) {
                *row = S::as_simd_f32s(&values.col_as_slice(subject)[..length]).0;
            }
            in_tiles!(integrate, simd, rows, self.tasks[..sloped]);
            for task in &mut self.tasks {
                task.use_integrals(subjects);
            }
            in_tiles!(combine, simd, rows, self.tasks[weighted..]);
            if (index + 1) % FOURS_A_PART == 0 || index + 1 == lengths.len() {
                for task in &mut self.tasks {
                    let unit = task.units.0 * task.units.1;
                    for (sum, value) in task.result.iter_mut().zip(task.part.col_as_slice_mut(0)) {
                        *sum += unit * f64::from(std::mem::take(value));
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn integrate<S: Simd, const TASKS: usize>(simd: S, rows: [&[S::f32s]; 4], tasks: &mut [&mut Task]) {
    let length = rows[0].len();
    let rows = [rows[0], &rows[1][..length], &rows[2][..length], &rows[3][..length]];
    let mut slopes: [&[S::f32s]; TASKS] = [&[]; TASKS];
    for (slope, task) in slopes.iter_mut().zip(&tasks[..TASKS]) {
        *slope = &S::as_simd_f32s(task.slope.col_as_slice(0)).0[..length];
    }
    let mut partials = [[simd.splat_f32s(0.0); 4]; TASKS];
    for index in 0..length {
        for (partials, slope) in partials.iter_mut().zip(slopes) {
            for (partial, row) in partials.iter_mut().zip(rows) {
                *partial = simd.mul_add_e_f32s(row[index], slope[index], *partial);
            }
        }
    }
    for (task, partials) in tasks.iter_mut().zip(partials) {
        for (integral, partial) in task.current.iter_mut().zip(partials) {
            *integral = simd.reduce_sum_f32s(partial);
        }
    }
}

#[inline(always)]
fn combine<S: Simd, const TASKS: usize>(simd: S, rows: [&[S::f32s]; 4], tasks: &mut [&mut Task]) {
    let length = rows[0].len();
    let rows = [rows[0], &rows[1][..length], &rows[2][..length], &rows[3][..length]];
    let mut factors = [[simd.splat_f32s(0.0); 4]; TASKS];
    let mut sums: [&mut [S::f32s]; TASKS] = std::array::from_fn(|_| Default::default());
    for ((factors, sum), task) in factors.iter_mut().zip(&mut sums).zip(&mut tasks[..TASKS]) {
        for (factor, value) in factors.iter_mut().zip(task.current) {
            *factor = simd.splat_f32s(value);
        }
        *sum = &mut S::as_mut_simd_f32s(task.part.col_as_slice_mut(0)).0[..length];
    }
    for index in 0..length {
        let values = [rows[0][index], rows[1][index], rows[2][index], rows[3][index]];
        for (factors, sum) in factors.iter().zip(&mut sums) {
            let mut total = sum[index];
            for (factor, value) in factors.iter().zip(values) {
                total = simd.mul_add_e_f32s(value, *factor, total);
            }
            sum[index] = total;
        }
    }
}
