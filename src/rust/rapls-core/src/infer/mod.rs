//! Inference from a chosen fit.

pub mod band;
pub mod calibrate;
pub mod cluster_test;
pub mod cross_fit;
pub mod freedom;
pub mod jackknife;
pub mod score_test;
