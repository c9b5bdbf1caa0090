//! CSV that a spreadsheet opens safely.

/// A name from a user's file. An apostrophe keeps one that looks like a formula from running.
pub fn name(name: &str) -> String {
    let risky =
        name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r', '\n']);
    if risky { format!("'{name}") } else { name.into() }
}

pub fn table(header: Vec<String>, rows: impl Iterator<Item = Vec<String>>) -> String {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in std::iter::once(header).chain(rows) {
        writer.write_record(row).expect("rows are as long as the header");
    }
    String::from_utf8(writer.into_inner().expect("memory takes any write"))
        .expect("the cells are text")
}
