//! IP addresses, nested values, JSON, VARIANT and format models under criterion.

use castiron_benches::measure::{apply_all, peer_all};
use castiron_benches::structured::cases;
use castiron_benches::workloads::{BATCH, batches};
use criterion::{Criterion, Throughput, criterion_group, criterion_main};

fn structured(criterion: &mut Criterion) {
    let (cases, plain) = cases();
    let mut group = criterion.benchmark_group("structured");
    group.sample_size(20);
    for case in cases {
        group.throughput(Throughput::Elements(
            case.batches.iter().map(|batch| batch.len() as u64).sum(),
        ));
        group.bench_function(case.name, |bencher| {
            bencher.iter(|| apply_all(&case.cast, &case.batches))
        });
    }
    let plain_batches = batches(&plain.column, BATCH);
    group.bench_function("arrow-cast on the plain numbers", |bencher| {
        bencher.iter(|| peer_all(&plain, &plain_batches))
    });
}

criterion_group!(benches, structured);
criterion_main!(benches);
