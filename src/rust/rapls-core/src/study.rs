//! Replicates of the paper's simulation, each on its own random stream.

use crate::family::Distribution;
use crate::fit::fixed_point::Stopping;
use crate::fit::glm::Glm;
use crate::fit::model::Model;
use crate::fit::path::slope_with_effect;
use crate::fit::select::{select, Penalty, Rule, Settings};
use crate::infer::calibrate::{calibrate, Basis};
use crate::job::{reserve, Job};
use crate::linalg::{as_column, shifted, weighted_squares};
use crate::random::{gaussian_process, stream, Stream};
use crate::reduce::cosines::Cosines;
use crate::reduce::expand::Target;
use crate::reduce::scan::integrate;
use crate::reduce::source::MatrixSource;
use crate::reduce::term::Term;
use crate::reduce::{reduce, Reduced};
use crate::simulate::{grid, Design, ALPHA, POINTS};
use crate::{fpcr, Error, Result};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

#[derive(Clone, Copy)]
pub enum Method {
    /// Components by AIC, and the calibrated coefficient.
    Rapls { random_start: bool },
    /// Components by AIC among those that hold this share of the variance.
    Fpcr { threshold: f64 },
}

/// How one method did on one data set.
pub struct Score {
    /// The integral of the slope's squared error.
    pub slope_error: f64,
    pub alpha_error: f64,
    pub components: usize,
    /// The time on one thread, the reduction included.
    pub seconds: f64,
}

pub struct Study<'a> {
    pub design: Design,
    pub methods: &'a [Method],
    pub seed: u64,
    pub most_components: usize,
    pub cosines: usize,
    pub quadrature: &'a [f64],
    pub stopping: Stopping,
}

/// One replicate's data, reduced.
struct Replicate<'a> {
    model: Model<'a>,
    term: &'a Term<'a>,
    reduced: &'a Reduced,
    generator: Stream,
}

impl Study<'_> {
    /// Each method's score on each of `streams`. A failure is kept in its place.
    pub fn run(&self, streams: &[u64], job: &Job) -> Result<Vec<Vec<Result<Score>>>> {
        reserve((rayon::current_num_threads() * self.design.subjects * POINTS) as f64)?;
        // Threads take whole replicates in turn, so that one's time does not include another's.
        let next = AtomicUsize::new(0);
        let take_turns = |_: rayon::BroadcastContext<'_>| -> Result<Vec<_>> {
            let turns = std::iter::repeat_with(|| next.fetch_add(1, Relaxed))
                .take_while(|&turn| turn < streams.len());
            turns.map(|turn| Ok((turn, self.replicate(streams[turn], job)?))).collect()
        };
        let mut scores: Vec<_> = rayon::broadcast(take_turns)
            .into_iter()
            .collect::<Result<Vec<_>>>()?
            .into_iter()
            .flatten()
            .collect();
        job.check()?;
        scores.sort_by_key(|(turn, _)| *turn);
        Ok(scores.into_iter().map(|(_, scores)| scores).collect())
    }

    fn replicate(&self, index: u64, job: &Job) -> Result<Vec<Result<Score>>> {
        let subjects = self.design.subjects;
        let mut generator = stream(self.seed, index);
        let mut curves = vec![0.0; subjects * POINTS];
        let sample = self.design.draw(&mut generator, &mut curves);
        let (ones, zeros) = (vec![1.0; subjects], vec![0.0; subjects]);
        let started = Instant::now();
        let source = Box::new(MatrixSource::whole(&curves, subjects));
        let grid = grid();
        let term =
            Term::new(source, self.quadrature, Cosines::new(vec![&grid], None, self.cosines));
        let reduced = reduce(std::slice::from_ref(&term), &ones, job)?;
        let reduction = started.elapsed();
        let glm = Glm {
            y: &sample.y,
            covariates: &[&ones, &sample.z],
            offset: &zeros,
            weights: &ones,
            family: self.design.family,
        };
        let replicate = Replicate {
            model: Model { curves: &reduced.coordinates, glm, job },
            term: &term,
            reduced: &reduced,
            generator,
        };
        let truth = self.design.slope();
        let score = |method: &Method| {
            let started = Instant::now();
            let (slope, alpha, components) = self.estimate(*method, &replicate)?;
            Ok(Score {
                slope_error: weighted_squares(
                    self.quadrature,
                    &shifted(&replicate.on_grid(slope)?, -1.0, &truth),
                ),
                alpha_error: (alpha - ALPHA).powi(2),
                components,
                seconds: (reduction + started.elapsed()).as_secs_f64(),
            })
        };
        Ok(self.methods.iter().map(score).collect())
    }

    /// The slope in reduced coordinates, the covariate's coefficient, and the components used.
    fn estimate(
        &self,
        method: Method,
        replicate: &Replicate<'_>,
    ) -> Result<(Vec<f64>, f64, usize)> {
        let model = &replicate.model;
        let start = match method {
            Method::Fpcr { threshold } => {
                return fpcr::fit(model, threshold, usize::MAX)
                    .map(|fit| (fit.slope, fit.alpha[1], fit.components));
            }
            Method::Rapls { random_start } => {
                random_start.then(|| replicate.random_start(self.quadrature)).transpose()?
            }
        };
        let is_binary = model.glm.family.distribution == Distribution::Binomial;
        let settings = Settings {
            most_components: self.most_components,
            rule: Rule::Information(2.0),
            penalty: if is_binary { Penalty::Tuned } else { Penalty::ZeroIfFound },
            stopping: self.stopping,
            start: start.as_deref(),
        };
        let selection = select(model, &settings)?;
        let estimate = selection.path.at(selection.chosen);
        let term = &replicate.reduced.terms[0];
        let basis = Basis {
            scores: term.scores.iter().map(Vec::as_slice).collect(),
            origin: term.origin_scores.clone(),
        };
        let alpha = estimate.alpha[1] + calibrate(&model.glm, &estimate.eta, &basis).shift[1];
        if alpha.is_nan() {
            return Err(Error::Numerical { what: "The calibration" });
        }
        Ok((estimate.slope.clone(), alpha, selection.chosen))
    }
}

impl Replicate<'_> {
    fn random_start(&self, quadrature: &[f64]) -> Result<Vec<f64>> {
        let mut draw = gaussian_process(&[&grid()], &mut self.generator.clone());
        let means = &self.reduced.terms[0].means;
        let effect = integrate(
            self.term.source.as_ref(),
            means,
            quadrature,
            as_column(&mut draw).as_ref(),
            self.model.job,
        )?;
        slope_with_effect(&self.model, effect.col_as_slice(0))
    }

    fn on_grid(&self, mut slope: Vec<f64>) -> Result<Vec<f64>> {
        let mut values = vec![0.0; POINTS];
        let target = Target { exact: as_column(&mut values), compact: &mut [] };
        self.reduced.expand(
            std::slice::from_ref(self.term),
            as_column(&mut slope).as_ref(),
            vec![target],
            self.model.job,
        )?;
        Ok(values)
    }
}
