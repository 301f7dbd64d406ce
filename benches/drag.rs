//! Times the steps of a drag in pictures of 1,000 shapes: `cargo bench --bench drag`.
//!
//! A step lasts from sending the pointer's position to `holdfast serve` until the whole answer has arrived, so it has
//! the solve, the drawing, the panel and the way there and back. Any argument picks pictures by name.

#[path = "../tests/serve/client.rs"]
mod client;

use std::f64::consts::TAU;
use std::path::Path;
use std::process::ExitCode;
use std::time::Instant;

use client::Server;
use serde_json::json;

const PICTURES: [&str; 6] = ["loose", "row", "grid", "tree", "wheel", "walled"];
/// The pointer goes twice round a circle.
const STEPS: usize = 240;
const RADIUS: f64 = 150.0;
const TARGET_MILLISECONDS: f64 = 16.0;

fn main() -> ExitCode {
    let wanted: Vec<_> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    println!("| Picture | Shapes | Moved in a step | Median, ms | 95th percentile, ms | Slowest, ms |");
    println!("|---|---|---|---|---|---|");
    let chosen = PICTURES.into_iter().filter(|name| wanted.is_empty() || wanted.iter().any(|it| it == name));
    let missed: Vec<_> = chosen.filter(|name| measure(name) >= TARGET_MILLISECONDS).collect();
    if missed.is_empty() {
        return ExitCode::SUCCESS;
    }
    println!("\nAt the 95th percentile, these miss {TARGET_MILLISECONDS} ms: {}", missed.join(", "));
    ExitCode::FAILURE
}

/// Drags the middle shape, prints a row of the table, and gives the 95th percentile.
fn measure(name: &str) -> f64 {
    let server = Server::start(&Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("benches/pictures/{name}.hf")), &[]);
    let mut page = server.open();
    assert_eq!(page.view["faults"], json!([]));
    page.send(json!({"type": "grab", "shape": page.shapes.len() / 2, "grip": "whole"}));
    let (mut times, mut most_moved) = (Vec::new(), 0);
    for step in 1..=STEPS {
        let (angle, start) = (2.0 * TAU * step as f64 / STEPS as f64, Instant::now());
        page.send(json!({"type": "drag", "dx": RADIUS * angle.sin(), "dy": RADIUS * (1.0 - angle.cos())}));
        let update = page.socket.read().unwrap();
        times.push(start.elapsed().as_secs_f64() * 1000.0);
        page.take_in(&update);
        assert_eq!(page.view["refusal"], json!(null));
        most_moved = most_moved.max(page.view["changed_shapes"].as_array().unwrap().len());
    }
    assert!(most_moved > 0, "the drag moved nothing");
    times.sort_by(f64::total_cmp);
    let [median, high, slowest] = [50, 95, 100].map(|percent| times[(STEPS - 1) * percent / 100]);
    println!("| {name} | {} | {most_moved} | {median:.1} | {high:.1} | {slowest:.1} |", page.shapes.len());
    high
}
