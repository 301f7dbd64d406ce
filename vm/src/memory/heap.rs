//! Hands out cells from pages of one size each, and sweeps them.

use std::alloc::{self, Layout};
use std::cell::Cell;
use std::ptr::NonNull;

use super::Signals;
use super::object::{Header, Kind, Object};
use super::text::Cursor;

const WORD: usize = 8;
const PAGE_BYTES: usize = 16 * 1024;
/// An object with more words than this gets an allocation of its own.
const LARGEST_CELL_WORDS: usize = 32;
/// The least that is allocated between two collections.
const LEAST_GROWTH: usize = 2 << 20;

struct Page {
    start: NonNull<u8>,
    cell_words: usize,
}

impl Page {
    /// Last to first, so that a free list built from them is used in the order of addresses.
    fn cells(&self) -> impl Iterator<Item = Object> + use<> {
        let (start, size) = (self.start, self.cell_words * WORD);
        // SAFETY: every cell lies inside the page.
        (0..PAGE_BYTES / size).rev().map(move |index| Object(unsafe { start.add(index * size) }.cast()))
    }
}

pub(crate) struct Heap {
    /// The first unused cell of each size, in words.
    free: [Option<Object>; LARGEST_CELL_WORDS + 1],
    /// What survived the last collection, and all that has been allocated since.
    bytes: usize,
    surviving_bytes: usize,
    /// When `bytes` passes this, the interpreter is signalled.
    alarm: usize,
    /// When `bytes` passes this, a collection is due.
    due: usize,
    clock: u64,
    pages: Vec<Page>,
    spare_pages: Vec<NonNull<u8>>,
    large: Vec<(Object, usize)>,
    signals: Signals,
    stress: bool,
    max_bytes: usize,
    pub(super) cursor: Cursor,
}

impl Heap {
    pub fn new(signals: Signals, stress: bool, max_bytes: usize) -> Self {
        let mut heap = Self {
            free: [None; _],
            bytes: 0,
            surviving_bytes: 0,
            alarm: 0,
            due: 0,
            clock: 0,
            pages: Vec::new(),
            spare_pages: Vec::new(),
            large: Vec::new(),
            signals,
            stress,
            max_bytes,
            cursor: Cursor::default(),
        };
        heap.schedule();
        heap
    }

    /// A number greater than every one before it, and than 0.
    #[inline(always)]
    pub fn tick(&mut self) -> u64 {
        self.clock += 1;
        self.clock
    }

    /// The text of a string. Nothing can be collected while the heap is borrowed.
    pub fn text_of(&self, value: super::Value) -> Option<&str> {
        value.as_object().filter(|object| object.kind() == Kind::String).map(|object| object.text().text)
    }

    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// What survived the last collection.
    pub fn surviving_bytes(&self) -> usize {
        self.surviving_bytes
    }

    pub fn max_bytes(&self) -> usize {
        self.max_bytes
    }

    pub fn collection_is_due(&self) -> bool {
        self.bytes > self.due
    }

    /// Counts memory that was allocated elsewhere towards the next collection.
    #[inline(always)]
    pub fn charge(&mut self, bytes: usize) {
        self.bytes += bytes;
        if self.bytes > self.alarm {
            self.sound_alarm();
        }
    }

    #[cold]
    pub fn sound_alarm(&mut self) {
        self.alarm = usize::MAX;
        self.signals.raise(Signals::COLLECT);
    }

    /// Signals again a little later, for when a collection is due but may not run.
    pub fn snooze(&mut self) {
        self.alarm = self.bytes + LEAST_GROWTH;
    }

    fn schedule(&mut self) {
        let room = self.max_bytes.saturating_sub(self.bytes).max(self.bytes / 8);
        self.due = self.bytes + if self.stress { 0 } else { self.bytes.max(LEAST_GROWTH).min(room) };
        self.alarm = self.due;
    }

    /// A cell whose header and body are still to be written.
    #[inline(always)]
    pub(super) fn allocate(&mut self, bytes: usize) -> Object {
        let words = bytes.div_ceil(WORD);
        self.charge(words * WORD);
        match self.free.get(words) {
            Some(&Some(cell)) => {
                self.free[words] = cell.read();
                cell
            }
            _ => self.allocate_afresh(words),
        }
    }

    #[cold]
    fn allocate_afresh(&mut self, words: usize) -> Object {
        if words > LARGEST_CELL_WORDS {
            let object = Object(obtain(words * WORD).cast());
            self.large.push((object, words * WORD));
            return object;
        }
        let page = Page { start: self.spare_pages.pop().unwrap_or_else(|| obtain(PAGE_BYTES)), cell_words: words };
        let first = page.cells().fold(None, |next, cell| Some(vacate(cell, next))).expect("a page has cells");
        self.pages.push(page);
        self.free[words] = first.read();
        first
    }

    /// Frees every object that is not marked, and unmarks the others. `elsewhere` is live memory outside the heap.
    pub fn sweep(&mut self, elsewhere: usize) {
        let mut live = elsewhere;
        self.cursor = Cursor::default();
        self.free = [None; _];
        self.pages.retain(|page| {
            let (mut free, before) = (self.free[page.cell_words], live);
            for cell in page.cells() {
                if survives(cell) {
                    live += page.cell_words * WORD + cell.outside_bytes();
                } else {
                    free = Some(vacate(cell, free));
                }
            }
            if live == before {
                self.spare_pages.push(page.start);
            } else {
                self.free[page.cell_words] = free;
            }
            live != before
        });
        self.large.retain(|&(object, bytes)| {
            let keep = survives(object);
            if keep {
                live += bytes;
            } else {
                give_back(object.0.cast(), bytes);
            }
            keep
        });
        (self.bytes, self.surviving_bytes) = (live, live);
        self.schedule();
        let needed = ((self.due - live) / PAGE_BYTES + 1).min(self.spare_pages.len());
        self.spare_pages.drain(needed..).for_each(|page| give_back(page, PAGE_BYTES));
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        self.sweep(0);
        self.spare_pages.drain(..).for_each(|page| give_back(page, PAGE_BYTES));
    }
}

/// Unmarks an object that is marked, and finalizes one that is not.
#[inline(always)]
fn survives(object: Object) -> bool {
    let marked = object.header().marked.replace(false);
    if !marked {
        // SAFETY: nothing reaches it, and the caller frees its cell.
        unsafe { object.finalize() };
    }
    marked
}

#[inline(always)]
fn vacate(cell: Object, next: Option<Object>) -> Object {
    // SAFETY: the cell is unused, and every cell has room for a header and one word.
    unsafe {
        cell.0.write(Header { kind: Kind::Free, marked: false.into(), count: 0, hook: 0.into(), age: Cell::new(0) });
        cell.body::<Option<Object>>().write(next);
    }
    cell
}

fn layout(bytes: usize) -> Layout {
    Layout::from_size_align(bytes, WORD).expect("objects are limited in size")
}

fn obtain(bytes: usize) -> NonNull<u8> {
    // SAFETY: the size is never 0.
    NonNull::new(unsafe { alloc::alloc(layout(bytes)) }).unwrap_or_else(|| alloc::handle_alloc_error(layout(bytes)))
}

fn give_back(start: NonNull<u8>, bytes: usize) {
    // SAFETY: it came from `obtain` with this size, and the caller forgets it.
    unsafe { alloc::dealloc(start.as_ptr(), layout(bytes)) }
}
