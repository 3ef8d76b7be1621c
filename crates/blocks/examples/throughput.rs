//! Measures the block layer on two threads.
//!
//! ```text
//! throughput read FILE BACKEND REQUESTS    random 4 KiB reads, 512 to a batch
//! throughput sort ENTRIES PAYLOAD MIB      random 128-bit keys; 64-bit if PAYLOAD is 0
//! ```

use std::error::Error;
use std::hint::black_box;
use std::io;
use std::path::Path;
use std::time::Instant;

use drawlot_blocks::{
    Backend, Block, Buffer, Device, Io, Opened, Pattern, Request, Sorter, Traffic,
};

const THREADS: usize = 2;
const BATCH: usize = 512;

fn noise(i: u64) -> u64 {
    xxhash_rust::xxh3::xxh3_64(&i.to_le_bytes())
}

fn read_batches(device: &Device, batches: usize, mut draw: u64) -> io::Result<()> {
    let mut buffer = Buffer::default();
    buffer.resize(BATCH * 4096);
    for _ in 0..batches {
        let request = |buf| {
            draw += 1;
            Request { offset: Block(noise(draw) % (device.len() / 4096)).start(4096), buf }
        };
        device.read_many(&mut buffer.chunks_mut(4096).map(request).collect::<Vec<_>>())?;
    }
    Ok(())
}

fn read(path: &Path, backend: Backend, requests: usize) -> Result<(), Box<dyn Error>> {
    let (began, io) = (Instant::now(), Io::builder().backend(backend).build());
    let device = match io.open(path, Traffic::Data)? {
        Opened::Device(device) if device.len() >= 4096 => device,
        _ => return Err("the input must be a file of at least 4 KiB".into()),
    };
    device.advise(Pattern::Sparse);
    println!("{} bytes, {:?}, opened in {:?}", device.len(), device.cost(), began.elapsed());
    let batches = requests / THREADS / BATCH;
    std::thread::scope(|scope| {
        let other = scope.spawn(|| read_batches(&device, batches, 1 << 40));
        read_batches(&device, batches, 0).and(other.join().expect("a reader panicked"))
    })?;
    let rate = io.counts().read_requests as f64 / began.elapsed().as_secs_f64();
    println!("{backend}: {rate:.0} reads a second");
    Ok(())
}

fn sort<const N: usize>(entries: u64, payload: usize, memory: usize) -> io::Result<()> {
    let (began, io, payload) = (Instant::now(), Io::default(), vec![b'x'; payload]);
    let mut sorter = Sorter::<N>::new(&io, memory).threads(THREADS);
    for i in 0..entries {
        sorter.push([noise(i); N], &payload)?;
    }
    let mut sorted = sorter.finish()?;
    let runs = began.elapsed();
    while let Some(key) = sorted.next_key()? {
        black_box((key, sorted.payload()?));
    }
    drop(sorted);
    let blocks = io.counts().spill_blocks_written;
    println!("runs after {runs:.2?}, done after {:.2?}, {blocks} blocks spilled", began.elapsed());
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    let args: Vec<String> = std::env::args().skip(1).collect();
    match args.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["read", path, backend, requests] => {
            read(path.as_ref(), backend.parse()?, requests.parse()?)
        }
        ["sort", entries, payload, mebibytes] => {
            let sort = if payload == "0" { sort::<1> } else { sort::<2> };
            Ok(sort(entries.parse()?, payload.parse()?, mebibytes.parse::<usize>()? << 20)?)
        }
        _ => Err("usage: throughput read FILE BACKEND REQUESTS | sort ENTRIES PAYLOAD MIB".into()),
    }
}
