//! Sequences of a host's calls, against plain Rust collections: handles, trials, growth, removal, collection and panics.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use holdfast::{Data, Effects, Options, Place, Script};

const MODEL: &str = r#"
class Cell { var x = 0; var twice; always twice == 2 * x }
var free = [0, 0, 0]
var tied = [0, 0, 0]
var loose = {"k0": 0, "k1": 0, "k2": 0}
var counted = {"k0": 0, "k1": 0, "k2": 0}
var cell = Cell()
var of_list; var of_map; var trigger = 0; var echo
always of_list == sum([x? for x in tied])
always of_map == sum([counted[key]? for key in counted])
always echo == fragile(trigger)
fn grow(which, count) { for i in 0..count { [free, tied][which].push(0) } }
fn shrink(which) { [free, tied][which].remove_at(0) }
fn add(which, key) { [loose, counted][which][key] = 0 }
fn remove(which, key) { [loose, counted][which].remove(key) }
fn renew() { free = [x for x in free]; cell = Cell(cell.x) }
"#;
const LISTS: [&str; 2] = ["free", "tied"];
const MAPS: [&str; 2] = ["loose", "counted"];
/// Enough repeats for a plan to be compiled.
const HOT: usize = 14;

#[derive(Clone, PartialEq)]
enum Target {
    Item(usize, usize),
    Entry(usize, String),
    Field,
}

impl Target {
    fn path(&self) -> String {
        match self {
            Self::Item(which, index) => format!("{}[{index}]", LISTS[*which]),
            Self::Entry(which, key) => format!("{}.{key}", MAPS[*which]),
            Self::Field => "cell.x".into(),
        }
    }
}

#[derive(Clone)]
struct Oracle {
    lists: [Vec<f64>; 2],
    maps: [Vec<(String, f64)>; 2],
    x: f64,
}

impl Oracle {
    fn slot(&mut self, target: &Target) -> Option<&mut f64> {
        match target {
            Target::Item(which, index) => self.lists[*which].get_mut(*index),
            Target::Entry(which, key) => self.maps[*which].iter_mut().find(|it| it.0 == *key).map(|it| &mut it.1),
            Target::Field => Some(&mut self.x),
        }
    }

    fn results(&self) -> Vec<Data> {
        let of_map: f64 = self.maps[1].iter().map(|entry| entry.1).sum();
        [self.lists[1].iter().sum(), of_map, 2.0 * self.x].map(Data::Number).into()
    }
}

struct Host {
    script: Script,
    oracle: Oracle,
    handles: Vec<(Place, Target)>,
}

impl Host {
    fn call(&mut self, name: &str, arguments: &[Data]) {
        self.script.call(name, arguments).unwrap();
    }

    fn step(&mut self, action: u8, choice: usize, value: f64) {
        let (which, key) = (choice % 2, format!("k{}", choice / 2 % 5));
        let target = match choice / 16 % 3 {
            0 => Target::Item(which, choice / 2 % 8),
            1 => Target::Entry(which, key.clone()),
            _ => Target::Field,
        };
        let exists = self.oracle.slot(&target).is_some();
        let has_key = self.oracle.maps[which].iter().any(|entry| entry.0 == key);
        match action % 10 {
            0 if exists => self.handles.push((self.script.place(&target.path()).unwrap(), target)),
            1 if !self.handles.is_empty() => {
                let (handle, target) = self.handles[choice % self.handles.len()].clone();
                let is_set = (0..HOT).all(|_| self.script.set(handle, value).is_ok());
                assert_eq!(is_set, self.oracle.slot(&target).map(|slot| *slot = value).is_some());
            }
            2 | 3 if exists => self.what_if(&target, value),
            4 => {
                let count = [1, 3, 40][choice / 2 % 3];
                self.call("grow", &[(which as f64).into(), (count as f64).into()]);
                self.oracle.lists[which].extend(vec![0.0; count]);
            }
            5 if !self.oracle.lists[which].is_empty() => {
                self.call("shrink", &[(which as f64).into()]);
                self.oracle.lists[which].remove(0);
            }
            6 | 7 => {
                self.call(if has_key { "remove" } else { "add" }, &[(which as f64).into(), key.clone().into()]);
                self.oracle.maps[which].retain(|entry| entry.0 != key);
                self.oracle.maps[which].extend((!has_key).then_some((key, 0.0)));
            }
            8 => {
                // The handles on what is replaced stay with the old objects, which the oracle does not follow.
                self.handles.retain(|(_, target)| !matches!(target, Target::Item(0, _) | Target::Field));
                self.call("renew", &[]);
                self.script.stats();
            }
            9 => {
                assert!(catch_unwind(AssertUnwindSafe(|| self.script.set("trigger", -1))).is_err());
                assert_eq!(self.script.get("echo").unwrap(), self.script.get("trigger").unwrap());
                self.script.set("trigger", value).unwrap();
            }
            _ => {}
        }
    }

    fn what_if(&mut self, target: &Target, value: f64) {
        let (mut oracle, path) = (self.oracle.clone(), target.path());
        *oracle.slot(target).unwrap() = value;
        let expected = [oracle.results(), vec![value.into()]].concat();
        for _ in 0..3 {
            let results = ["of_list", "of_map", "cell.twice", &path];
            assert_eq!(self.script.what_if(&[(&*path, value.into())], &[], &results).unwrap(), expected);
        }
    }

    fn check(&mut self) {
        let results = ["of_list", "of_map", "cell.twice"].map(|path| self.script.get(path).unwrap());
        assert_eq!(results.to_vec(), self.oracle.results());
        for which in 0..2 {
            assert_eq!(self.script.get(LISTS[which]).unwrap(), self.oracle.lists[which].clone().into());
            let entries = self.oracle.maps[which].iter().map(|(key, value)| (key.clone().into(), (*value).into()));
            assert_eq!(self.script.get(MAPS[which]).unwrap(), Data::Map(entries.collect()));
        }
        for (handle, target) in &self.handles {
            assert_eq!(self.script.get(handle).ok(), self.oracle.slot(target).map(|value| (*value).into()));
        }
    }
}

/// Takes two bytes for each call. Panics if the script and the oracle disagree.
pub fn check(choices: &[u8]) {
    let mut script = Script::new(Options { collect_always: choices.len() % 8 == 7, ..Options::default() });
    // Unlike `panic!`, this runs no hook, which under a fuzzer would end the process.
    script.register("fragile", 1..=1, Effects::Pure, |arguments| match arguments[0] {
        Data::Number(..0.0) => resume_unwind(Box::new(())),
        ref other => Ok(other.clone()),
    });
    script.run("model.hf", MODEL).unwrap();
    let map = || (0..3).map(|index| (format!("k{index}"), 0.0)).collect();
    let oracle = Oracle { lists: [vec![0.0; 3], vec![0.0; 3]], maps: [map(), map()], x: 0.0 };
    let mut host = Host { script, oracle, handles: Vec::new() };
    for (&[action, choice], value) in choices.as_chunks().0.iter().zip(1..) {
        host.step(action, choice.into(), f64::from(value));
        host.check();
    }
}
