//! No text panics the compiler, and every error points at real text.

use holdfast_compiler::bytecode::disassemble;
use holdfast_compiler::{is_incomplete, tools};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

use crate::{compile, library, source};

const WORDS: &str = "var let fn class extends init constraint import from if else while for in break continue return \
    throw try catch always once during watch when strong weak priority stay minimize weight least_squares self super \
    input solve within fewest_unmet mean best_solutions :>4 and or not nil true x y f A explain der pi 1 0.5 1e 0x ( ) [ ] { } , : ; . .. ..= ? = == += + - * ** / % < <= \
    \n \n \r \" \"{ }\" :.2 \\ \\u{ /* */ // é “ \u{a0} && \"shapes.hf\"";

const PROGRAM: &str = "import Point from \"shapes.hf\" \n var x = 1 \n var y \n \
    class A extends Point { let k = 2 ; var w = k ; always w >= x ; fn + ( o ) = A ( w : w + o . w ) ; init { w = 3 } } \n \
    constraint c ( a , b ) { a = b ; b = a } \n \
    fn f ( n ) { var t = 0 ; for i in 0 .. n { try { during weak t == i { continue } } catch e { break } } ; return fn ( ) = t } \n \
    let h = always { let z = x ? ; if z > 0 { stay y } else { for i in [ j for j in 0 ..= 2 if j < x ] { c ( x , y ) } } } \n \
    input q = 1 \n let u , v = [ x , q ] \n solve for q { for a , b in zip ( u , v ) { let d , e = a ; minimize d within 1 } } \n \
    once weak least_squares { x == 1 weight 2 } \n when x < 0 or not y { x , y = { 1 : \"{ y :.2}\" } , explain ( x ) }";

fn word() -> impl Strategy<Value = &'static str> {
    select(WORDS.split(' ').collect::<Vec<_>>())
}

fn check(text: &str) {
    is_incomplete(text);
    assert!(tools::highlight(text).windows(2).all(|pair| pair[0].0.end <= pair[1].0.start));
    let index = tools::Index::build(source("main.hf", text), &[], &mut library);
    assert!(index.mentions.iter().all(|mention| !index.text(mention.span).is_empty()));
    (0..index.symbols.len()).for_each(|symbol| drop(index.comment(symbol)));
    let (compiler, errors) = compile(text);
    let program = compiler.program();
    if errors.is_empty() {
        assert!(!disassemble(program).is_empty());
        assert!(tools::format(text).is_ok());
    }
    errors.iter().filter(|error| error.span.file.index() == 0).for_each(|error| drop(tools::fixes(error, text)));
    for span in errors.iter().flat_map(|error| &error.labels).map(|label| label.span) {
        let text = &program.sources[span.file.index()].text;
        assert!(text.get(span.start as usize..span.end as usize).is_some(), "{span:?} is not in the text");
    }
}

#[test]
fn the_program_to_be_damaged_starts_whole() {
    assert_eq!(compile(PROGRAM).1, []);
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_characters(text in ".{0,40}") {
        check(&text);
    }

    #[test]
    fn any_words(words in prop::collection::vec(word(), 0..30), gap in select(&["", " "])) {
        check(&words.join(gap));
    }

    #[test]
    fn a_damaged_program(edits in prop::collection::vec((any::<Index>(), 0..3usize, word()), 1..3)) {
        let mut words: Vec<_> = PROGRAM.split(' ').collect();
        for (at, removed, inserted) in edits {
            let at = at.index(words.len() - removed);
            words.splice(at..at + removed, [inserted]);
        }
        check(&words.join(" "));
    }
}
