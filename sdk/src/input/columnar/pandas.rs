//! What pandas records in a Parquet file's footer, and not in its columns.

use std::collections::HashMap;

use parquet::file::metadata::FileMetaData;
use serde::Deserialize;
use serde_json::Value;

/// More levels than an index has.
const MOST_LEVELS: usize = 64;

/// It is empty for a file that pandas did not write.
#[derive(Default)]
pub struct Frame {
    /// The columns of the index. pandas stores them last, and shows them first.
    pub index: Vec<String>,
    pub range: Option<Range>,
    /// The frequency of each column of periods, such as `M` or `W-SUN`.
    pub frequencies: HashMap<String, String>,
}

/// An index that counts, and so has no column. One without a name only numbers the rows.
#[derive(Deserialize)]
pub struct Range {
    pub name: String,
    start: i64,
    stop: i64,
    step: i64,
}

impl Frame {
    pub fn read(file: &FileMetaData) -> Self {
        let pandas =
            file.key_value_metadata().into_iter().flatten().find(|pair| pair.key == "pandas");
        let text = pandas.and_then(|pair| pair.value.as_deref()).unwrap_or_default();
        let json: Value = serde_json::from_str(text).unwrap_or_default();
        let items = |name: &str| json[name].as_array().into_iter().flatten();

        let levels = || items("index_columns").take(MOST_LEVELS);
        let range = levels().find_map(|level| Range::deserialize(level).ok());
        Self {
            index: levels().filter_map(|name| name.as_str().map(String::from)).collect(),
            // A program that drops rows may copy the footer as it was.
            range: range.filter(|range| range.rows() == Some(file.num_rows().into())),
            frequencies: items("columns").filter_map(frequency).collect(),
        }
    }
}

fn frequency(column: &Value) -> Option<(String, String)> {
    let frequency = column["numpy_type"].as_str()?.strip_prefix("period[")?.strip_suffix(']')?;
    Some((column["field_name"].as_str()?.into(), frequency.into()))
}

impl Range {
    /// The index of a row, counted from 0.
    pub fn at(&self, row: u64) -> i128 {
        i128::from(self.start) + i128::from(self.step) * i128::from(row)
    }

    fn rows(&self) -> Option<i128> {
        let step = i128::from(self.step);
        (i128::from(self.stop) - i128::from(self.start) + step - step.signum()).checked_div(step)
    }
}
