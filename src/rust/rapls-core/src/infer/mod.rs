//! Inference from a chosen fit.

pub mod band;
pub mod bumps;
pub mod calibrate;
pub mod covariance;
pub mod freedom;
mod instruments;
pub mod jackknife;
pub mod learned;
pub mod modes;
pub mod prior;
pub mod score_test;
