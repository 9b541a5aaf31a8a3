//! The native half of the Python package: the Rust SDK, behind calls that block.
//!
//! The Python half turns users' objects into the text and bytes that these calls take, and their
//! results into Python's types. `python/blindsum/_native.pyi` lists what is here.

mod client;
mod dataset;
mod error;
mod handle;
mod records;
mod runtime;
mod table;
mod upload;
mod warnings;
mod words;

#[pyo3::pymodule]
mod _native {
    #[pymodule_export]
    use crate::{
        client::Client,
        dataset::Dataset,
        records::Records,
        table::Table,
        upload::{
            Upload,
            files::{files_in_folder, files_in_memory},
            records::{RecordsBuilder, records_in_path},
            table::{TableBuilder, table_in_file},
        },
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
