//! Tables cross as Arrow C streams, in capsules. Those that come in are not copied.

use std::ffi::CStr;

use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use arrow_array::{RecordBatch, RecordBatchIterator};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::errors::DataError;

const STREAM: &CStr = c"arrow_array_stream";

/// An output, for `pyarrow.table`.
#[pyclass(frozen, module = "deltafix._native")]
pub struct Table(pub deltafix::Table);

#[pymethods]
impl Table {
    #[getter]
    fn name(&self) -> &str {
        &self.0.name
    }

    /// The protocol lets a producer ignore the schema that is asked for.
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        drop(requested_schema);
        let batches: Vec<_> = py.detach(|| self.0.batches().map(Ok).collect());
        let reader = RecordBatchIterator::new(batches, self.0.schema());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), STREAM)
    }
}

pub fn batches(name: &str, table: &Bound<PyAny>) -> PyResult<Vec<RecordBatch>> {
    let capsule = table.call_method0("__arrow_c_stream__")?.cast_into::<PyCapsule>()?;
    let stream = capsule.pointer_checked(Some(STREAM))?.cast().as_ptr();
    // SAFETY: A capsule of this name holds such a stream. `from_raw` moves it out, and leaves one
    // that is marked as released, so the capsule does not free it again.
    #[allow(unsafe_code)]
    let reader = unsafe { RecordBatchStreamReader::from_raw(stream) };
    let batches = reader.and_then(Iterator::collect);
    batches
        .map_err(|cause| DataError::new_err(format!("{name}: the table cannot be read: {cause}")))
}
