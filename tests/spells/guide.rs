//! The spell guide is made from the spell data. `UPDATE_DOCS=1 cargo test --test spells guide` makes it again.

use crate::fixtures::home;
use std::{env, fs, path::Path};
use swish::internals::{gesture::builtin_names, name::Name};

const START: &str = "<!-- gallery -->\n";
const END: &str = "<!-- end of gallery -->\n";
const COLUMNS: usize = 4;

fn assert_current(path: &Path, wanted: &str) {
    if env::var_os("UPDATE_DOCS").is_some() {
        fs::write(path, wanted).unwrap();
    }
    assert_eq!(fs::read_to_string(path).unwrap(), wanted, "{path:?} is stale; run this test with UPDATE_DOCS=1");
}

#[tokio::test]
async fn the_guide_shows_every_built_in_spell_as_it_is() {
    let (home, names) = (home(), builtin_names());
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    for name in &names {
        assert_current(
            &docs.join(format!("spells/{name}.svg")),
            &home.ok(&["spells", "draw", name.as_str(), "--svg"]).await,
        );
    }
    assert_eq!(fs::read_dir(docs.join("spells")).unwrap().count(), names.len());

    let cell = |name: &Name| format!("| ![The shape of {name}](spells/{name}.svg)<br>`{name}` ");
    let rows: String = names.chunks(COLUMNS).map(|row| row.iter().map(cell).collect::<String>() + "|\n").collect();
    let gallery = format!("\n{}|\n{}|\n{rows}\n", "| ".repeat(COLUMNS), "|:-:".repeat(COLUMNS));
    let page = fs::read_to_string(docs.join("spells.md")).unwrap();
    let (before, after) = (page.split_once(START).unwrap().0, page.split_once(END).unwrap().1);
    assert_current(&docs.join("spells.md"), &[before, START, &gallery, END, after].concat());
}
