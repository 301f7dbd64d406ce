//! What the manual says of each built-in, read from its tables so that the two cannot differ.

use std::sync::LazyLock;

/// The reference comes first. Its rows that only say "See" are filled from the pages after it.
const PAGES: [&str; 7] = [
    include_str!("../../../docs/reference.md"),
    include_str!("../../../docs/command.md"),
    include_str!("../../../docs/tables.md"),
    include_str!("../../../docs/solving.md"),
    include_str!("../../../docs/finite-domains.md"),
    include_str!("../../../docs/events-and-time.md"),
    include_str!("../../../docs/pictures.md"),
];

/// The members of errors and of constraints' handles.
const OTHER_MEMBERS: [&str; 9] =
    ["kind", "message", "constraints", "enable", "disable", "enabled", "satisfied", "error", "priority"];

pub struct Entry {
    pub name: &'static str,
    /// Such as `near(a, b)`, or the bare name.
    pub usage: &'static str,
    /// For a function, its line. For a method, what it is on, such as `lists`.
    pub text: String,
}

impl Entry {
    pub fn parameters(&self) -> Option<Vec<String>> {
        let list = self.usage.strip_prefix(self.name)?.strip_prefix('(')?.strip_suffix(')')?;
        Some(list.split(", ").filter(|name| !name.is_empty()).map(String::from).collect())
    }
}

static FUNCTIONS: LazyLock<Vec<Entry>> = LazyLock::new(|| {
    let rows = PAGES.iter().flat_map(|page| rows(page, "Function").chain(rows(page, "Name")));
    let (pointers, full): (Vec<_>, Vec<_>) = rows.partition(|(_, text)| text.starts_with("See "));
    let mut entries: Vec<_> = full.into_iter().flat_map(|(usages, text)| entries(usages, text)).collect();
    for mut entry in pointers.into_iter().flat_map(|(usages, text)| self::entries(usages, text)) {
        entry.text = paragraph_on(entry.name).unwrap_or(entry.text);
        entries.push(entry);
    }
    entries
});

pub static METHODS: LazyLock<Vec<Entry>> =
    LazyLock::new(|| rows(PAGES[0], "On").flat_map(|(owner, usages)| entries(usages, owner)).collect());

pub fn function(name: &str) -> Option<&'static Entry> {
    FUNCTIONS.iter().find(|entry| entry.name == name)
}

pub fn is_built_in_member(name: &str) -> bool {
    OTHER_MEMBERS.contains(&name) || METHODS.iter().any(|entry| entry.name == name)
}

/// The first two cells of each row of the tables that have this first heading.
fn rows(page: &'static str, heading: &'static str) -> impl Iterator<Item = (&'static str, &'static str)> {
    let cells = |line: &'static str| {
        let mut cells = line.strip_prefix("| ")?.trim_end_matches([' ', '|']).split(" | ");
        cells.next().zip(cells.next())
    };
    let lines: Vec<_> = page.lines().collect();
    let tables = lines.split(|line| line.is_empty()).map(|table| table.iter().filter_map(|line| cells(line)));
    let wanted = tables.filter_map(|mut rows| rows.next().is_some_and(|(first, _)| first == heading).then_some(rows));
    wanted.flatten().collect::<Vec<_>>().into_iter()
}

/// Each piece of code in a cell is one call, or several bare names.
fn entries(cell: &'static str, text: &'static str) -> impl Iterator<Item = Entry> {
    let code = cell.split('`').skip(1).step_by(2);
    let usages = code.flat_map(|code| code.split(move |c| c == ' ' && !code.contains('(')));
    usages.map(move |usage| Entry { name: usage.split('(').next().unwrap_or(usage), usage, text: text.into() })
}

fn paragraph_on(name: &str) -> Option<String> {
    let pages = PAGES[1..].iter().map(|page| page.replace('\r', ""));
    let prose: Vec<_> = pages.map(|page| page.split("```").step_by(2).collect::<String>()).collect();
    let paragraphs = prose.iter().flat_map(|page| page.split("\n\n")).flat_map(|block| block.split("\n- "));
    let forms = [format!("`{name}("), format!("`{name}`")];
    let first_use = |text: &str| forms.iter().enumerate().find_map(|(rank, form)| Some((rank, text.find(form)?)));
    let naming = paragraphs.map(str::trim).filter(|text| !text.starts_with(['|', '#']) && first_use(text).is_some());
    // The one that comes to a call soonest is the one about it.
    naming.min_by_key(|text| first_use(text)).map(|text| text.trim_start_matches("- ").into())
}

#[cfg(test)]
mod tests {
    use holdfast_compiler::tools::built_in_names;

    use super::super::positions::Encoding;
    use super::super::workspace::Workspace;
    use super::*;

    #[test]
    fn the_manual_has_a_line_for_every_built_in() {
        let names = built_in_names().chain(Workspace::new(Vec::new(), Encoding::Utf16).host);
        let missing: Vec<_> = names.filter(|name| function(name).is_none()).collect();
        assert_eq!(missing, [""; 0], "add these to a table headed `Function` in docs/reference.md");
        assert_eq!(function("near").unwrap().parameters().unwrap(), ["a", "b"]);
        assert!(METHODS.iter().any(|entry| entry.usage == "insert(i, x)" && entry.text == "lists"));
    }
}
