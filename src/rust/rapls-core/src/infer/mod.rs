//! Inference from a chosen fit.

pub mod band;
pub mod calibrate;
pub mod cluster_test;
pub mod covariance;
pub mod cross_fit;
pub mod freedom;
pub mod instruments;
pub mod jackknife;
pub mod modes;
pub mod prior;
pub mod score_test;
