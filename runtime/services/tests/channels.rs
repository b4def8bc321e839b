//! Channels under contention, and on devices that are slow, full or gone.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::thread;

use dislang_services::{Device, Failure, Host, Outcome, Services};

const STDIN: i64 = 0;
const STDOUT: i64 = 0;

fn nothing() -> Device {
    Device::memory(Vec::new())
}

fn device(descriptor: impl Into<OwnedFd>) -> Device {
    Device::File(File::from(descriptor.into()))
}

fn writing_to(stdout: Device) -> Services {
    Services::new(Vec::new(), nothing(), stdout, nothing(), Host::PLAIN)
}

fn reading(stdin: Device) -> Services {
    Services::new(Vec::new(), stdin, nothing(), nothing(), Host::PLAIN)
}

fn print(services: &Services, text: &[u8]) -> Outcome<()> {
    services.output_write(STDOUT, text, 0, text.len() as i64)
}

/// As the library's `input_line`.
fn read_line(services: &Services) -> Option<Vec<u8>> {
    let mut line = Vec::new();
    loop {
        match services.input_read_line(STDIN, &mut line) {
            Ok(length) if length as usize == line.len() => return Some(line),
            Ok(length) => line = vec![0; length as usize],
            Err(Failure::AT_END) => return None,
            Err(failure) => panic!("{failure}"),
        }
    }
}

fn full_disk() -> Services {
    writing_to(device(File::options().write(true).open("/dev/full").unwrap()))
}

#[test]
fn writes_of_any_size_are_atomic() {
    let services = &writing_to(nothing());
    let sizes = [(b'a', 10), (b'b', 5000), (b'c', 70_000)];
    thread::scope(|scope| {
        for (letter, size) in sizes {
            scope.spawn(move || (0..100).for_each(|_| print(services, &vec![letter; size]).unwrap()));
        }
    });
    let output = services.captured_stdout().unwrap();
    assert_eq!(output.len(), 100 * 75_010);
    for run in output.chunk_by(|a, b| a == b) {
        assert_eq!(run.len() % sizes[usize::from(run[0] - b'a')].1, 0);
    }
}

#[test]
fn tasks_that_share_an_input_get_whole_lines() {
    let mut lines: Vec<Vec<u8>> = (0..3000).map(|n| vec![b'a' + (n % 26) as u8; n % 97]).collect();
    lines.push(vec![b'z'; 300_000]);
    let text = &lines.join(&b'\n');
    lines.sort();
    let (source, mut sink) = io::pipe().unwrap();
    let services = &reading(device(source));
    let mut read: Vec<Vec<u8>> = thread::scope(|scope| {
        scope.spawn(move || text.chunks(777).for_each(|chunk| sink.write_all(chunk).unwrap()));
        let readers =
            [(); 3].map(|()| scope.spawn(|| Vec::from_iter(std::iter::from_fn(|| read_line(services)))));
        readers.into_iter().flat_map(|reader| reader.join().unwrap()).collect()
    });
    read.sort();
    assert!(read == lines);
}

#[test]
fn short_writes_to_a_device_that_does_not_block_lose_nothing() {
    let (sink, mut source) = UnixStream::pair().unwrap();
    sink.set_nonblocking(true).unwrap();
    let text: Vec<u8> = (0..3_000_000u32).map(|n| (n % 251) as u8).collect();
    let mut received = Vec::new();
    thread::scope(|scope| {
        scope.spawn(|| {
            let services = writing_to(device(sink));
            text.chunks(1_499_000).for_each(|chunk| print(&services, chunk).unwrap());
            services.finish().unwrap();
        });
        source.read_to_end(&mut received).unwrap();
    });
    assert!(received == text);
}

#[test]
fn output_lost_at_the_end_is_reported() {
    let services = full_disk();
    print(&services, b"lost").unwrap();
    services.output_flush_all();
    assert_eq!(services.finish().unwrap_err(), "cannot write to standard output: No space left on device");
}

#[test]
fn a_failure_that_the_program_saw_is_not_reported_again() {
    let services = full_disk();
    print(&services, b"lost").unwrap();
    assert_eq!(services.output_flush(STDOUT).unwrap_err().to_string(), "No space left on device");
    assert_eq!(services.finish(), Ok(()));
    print(&services, b"more").unwrap();
    assert!(services.finish().is_err());
}

#[test]
fn the_number_of_a_closed_channel_never_names_another() {
    let services = writing_to(nothing());
    let open = || services.output_open(b"/dev/null", libc::O_WRONLY.into(), 0).unwrap();
    let first = open();
    services.output_close(first).unwrap();
    let second = open();
    assert_eq!(services.output_write_byte(first, 0), Err(Failure::CLOSED));
    assert_eq!(services.output_close(first), Ok(()));
    assert_eq!(services.output_write_byte(second, 0), Ok(()));
}
