//! The playground's WebAssembly module. Its host writes a command into memory as JSON, and is handed the reply.
//! `page/machine.js` is the other side. The interface is so small that it needs no generated bindings.

mod playground;

use std::cell::RefCell;
use std::io::{self, Write};
use std::panic;

use playground::Playground;

// SAFETY: the host only reads the bytes that it is shown, and only during the call.
#[link(wasm_import_module = "holdfast")]
unsafe extern "C" {
    safe fn print(start: *const u8, length: usize);
    safe fn reply(start: *const u8, length: usize);
    /// Gives the reason for the trap that is about to follow.
    safe fn panicked(start: *const u8, length: usize);
}

thread_local! {
    static COMMAND: RefCell<Vec<u8>> = RefCell::default();
    static PLAYGROUND: RefCell<Playground> = RefCell::default();
}

/// Gives the place where the host is to write a command of this many bytes.
#[unsafe(no_mangle)]
extern "C" fn make_room(length: usize) -> *mut u8 {
    COMMAND.set(vec![0; length]);
    COMMAND.with_borrow_mut(|command| command.as_mut_ptr())
}

/// Carries out the command that has been written.
#[unsafe(no_mangle)]
extern "C" fn carry_out() {
    panic::set_hook(Box::new(|panic| {
        let reason = panic.to_string();
        panicked(reason.as_ptr(), reason.len());
    }));
    let command = serde_json::from_slice(&COMMAND.take()).expect("the page sends only commands");
    let json = PLAYGROUND.with_borrow_mut(|playground| playground.carry_out(command, Printer));
    reply(json.as_ptr(), json.len());
}

/// Hands output over at once, so that the page has it even if the script never ends.
struct Printer;

impl Write for Printer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        print(bytes.as_ptr(), bytes.len());
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
