//! A Rust program that keeps its pricing rules in a script. Run it with `cargo run --example embed`.

use std::error::Error;
use std::io::{self, Write};

use holdfast::{Data, Effects, ErrorKind, Script};

const RULES: &str = r#"
class Order {
  var price = 20
  var count = 1
  var total
  always total == price * count * (1 + tax_rate("books"))
  always price >= 5
}
let order = Order()
fn receipt() = "{order.count} at {order.price:.2} come to {order.total:.2}"
"#;

fn main() -> Result<(), Box<dyn Error>> {
    run(&mut io::stdout())
}

pub fn run(out: &mut dyn Write) -> Result<(), Box<dyn Error>> {
    let mut script = Script::default();
    script.register("tax_rate", 1..=1, Effects::Pure, |arguments| match arguments[0].as_str() {
        Some("books") => Ok(Data::Number(0.25)),
        _ => Err(format!("there is no tax rate for {:?}", arguments[0])),
    });
    script.run("rules.hf", RULES)?;

    // Assign by path, and learn what followed.
    let before = script.snapshot();
    script.set("order.count", 4)?;
    for change in script.changes_since(&before) {
        writeln!(out, "{} is now {}", change.path, change.after)?;
    }

    // Ask backwards: which price gives a total of 60?
    script.set_all(&[("order.total", 60.into())], &["order.price"])?;
    writeln!(out, "{}", script.call("receipt", &[])?.as_str().unwrap_or_default())?;
    writeln!(out, "{}", script.explain("order.price")?)?;

    // A refused value is an error that says why, and changes nothing.
    let refusal = script.set("order.price", 1).expect_err("the rules forbid so low a price");
    assert_eq!(refusal.kind, ErrorKind::Conflict);
    writeln!(out, "refused: {}", refusal.constraints.join(" against "))?;

    // In a loop, keep handles, so that no path is looked up.
    let (price, total) = (script.place("order.price")?, script.place("order.total")?);
    script.set("order.count", 2)?;
    let mut sum = 0.0;
    for step in 5..1000 {
        script.set(price, step)?;
        sum += script.get(total)?.as_number().unwrap_or_default();
    }
    writeln!(out, "all those totals come to {sum}")?;
    Ok(())
}
