//! One task's place in a job that Spark has started.

use std::sync::{Mutex, PoisonError};

use deltafix::cluster::{self, Key};
use deltafix::report::Failure;
use pyo3::prelude::*;

use crate::errors;

#[pyfunction]
pub fn new_key() -> PyResult<String> {
    Ok(Key::generate().map_err(errors::cluster)?.to_text())
}

#[pyclass(frozen, module = "deltafix._native")]
pub struct Member {
    #[pyo3(get)]
    address: String,
    unused: Mutex<Option<cluster::Member>>,
}

#[pymethods]
impl Member {
    #[new]
    fn new(py: Python, address: &str, key: &str) -> PyResult<Self> {
        let key = Key::from_text(key).ok_or_else(|| errors::usage(Failure::usage("not a key")))?;
        let member = py.detach(|| cluster::Member::bind(address, &key)).map_err(errors::cluster)?;
        Ok(Self { address: member.address().to_string(), unused: Mutex::new(Some(member)) })
    }
}

impl Member {
    pub fn take(&self) -> PyResult<cluster::Member> {
        let member = self.unused.lock().unwrap_or_else(PoisonError::into_inner).take();
        member.ok_or_else(|| errors::usage(Failure::usage("a member serves one run")))
    }
}
