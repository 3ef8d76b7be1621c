//! Makes the receipt of a run, from what the run knows anyway.

use std::path::Path;

use drawlot_blocks::AtomicFile;
use drawlot_core::runtime::lock;
use serde_json::json;

use super::document;
use super::format::{
    FileEntry, GroupEntry, Head, OutputEntry, PopulationEntry, VERSION, WrittenEntry, hex,
};
use super::request::{ReadingEntry, RequestEntry};
use crate::design::Design;
use crate::output::{Claims, Digest, FileDigest, numbered_path};
use crate::population::Member;
use crate::{Dataset, Error, Request, Result, Seed};

/// A receipt lists this many warnings.
const MOST_WARNINGS: usize = 100;

/// A receipt that has a place, and waits for the end of its run.
pub(crate) struct Issuer {
    file: AtomicFile,
    head: Head,
    from_cluster: FromCluster,
}

/// What the workers of a cluster have found, and the dataset does not know.
#[derive(Default)]
pub(crate) struct FromCluster {
    /// The number of records in each file.
    pub(crate) counts: Vec<u64>,
    /// The name of each file that was written.
    pub(crate) names: Vec<String>,
}

/// What a run has drawn. The outputs are in their [recorded order](super::in_recorded_order).
pub(crate) struct Drawing<'a> {
    pub(crate) design: &'a Design,
    pub(crate) drawn: u64,
    pub(crate) outputs: Vec<OutputEntry>,
    pub(crate) digests: &'a [Vec<FileDigest>],
}

impl Issuer {
    /// Starts the receipt that the request asks for, if it asks for one.
    pub(crate) fn start(
        datasets: &[&Dataset],
        (request, seed, has_rest): (&Request, Seed, bool),
        claims: &mut Claims<'_>,
    ) -> Result<Option<Self>> {
        let Some(path) = &request.receipt else { return Ok(None) };
        let reading = ReadingEntry::of(&datasets[0].run.settings);
        if datasets.iter().any(|dataset| ReadingEntry::of(&dataset.run.settings) != reading) {
            return Err(Error::usage(
                "a receipt has one set of options, so open all the datasets with the same",
            ));
        }
        let head = Head {
            receipt: VERSION,
            drawlot: env!("CARGO_PKG_VERSION").into(),
            directory: std::env::current_dir().unwrap_or_default().to_string_lossy().into(),
            request: RequestEntry::of(request, seed, has_rest),
            reading,
            ..Head::default()
        };
        Ok(Some(Self { file: claims.create(path)?, head, from_cluster: FromCluster::default() }))
    }

    pub(crate) fn with(self, from_cluster: FromCluster) -> Self {
        Self { from_cluster, ..self }
    }

    /// Writes the receipt, and returns its file, which still lacks its name.
    pub(crate) fn finish(
        self,
        datasets: &[&Dataset],
        drawing: Option<Drawing<'_>>,
    ) -> Result<AtomicFile> {
        let Self { mut file, mut head, from_cluster: FromCluster { counts, names } } = self;
        head.population = describe_population(datasets)?;
        if !counts.is_empty() {
            head.population.records = Some(counts.iter().sum());
        }
        for dataset in datasets {
            let (warnings, count) =
                dataset.run.reporter.first_warnings(MOST_WARNINGS - head.warnings.len());
            head.warnings.extend(warnings.into_iter().map(Into::into));
            head.warning_count += count;
        }
        let digests = drawing.as_ref().map_or(&[][..], |drawing| drawing.digests);
        if let Some(Drawing { design, drawn, mut outputs, .. }) = drawing {
            for (output, files) in outputs.iter_mut().zip(digests) {
                output.records = files.iter().map(|file| file.records).sum();
            }
            (head.outputs, head.drawn) = (outputs, Some(drawn));
            if let Some(outcome) = &design.outcome {
                let (outcome, is_total) =
                    (std::mem::take(&mut *lock(outcome)), design.cut.is_total());
                head.total = is_total.then(|| outcome.total.to_string());
                head.group_count =
                    (!design.group_columns.is_empty()).then_some(outcome.group_count);
                head.groups = outcome
                    .census
                    .groups
                    .into_iter()
                    .map(|group| GroupEntry::of(group, is_total))
                    .collect();
            }
        }
        let written =
            head.outputs.iter().zip(digests).enumerate().flat_map(|(at, (output, files))| {
                let name = move |number| match output.is_numbered() {
                    true => numbered_path(Path::new(&output.name), number).to_string_lossy().into(),
                    false => output.name.clone(),
                };
                files
                    .iter()
                    .zip(0..)
                    .map(move |(digest, number)| WrittenEntry::new(name(number), at, digest))
            });
        let (mut counts, mut names) = (counts.into_iter(), names.into_iter());
        let written =
            written.map(|entry| WrittenEntry { name: names.next().unwrap_or(entry.name), ..entry });
        let mut counted =
            |entry: FileEntry| FileEntry { records: counts.next().or(entry.records), ..entry };
        document::write(
            &mut file,
            &head,
            file_entries(datasets).map(|entry| entry.map(&mut counted)),
            written,
        )?;
        Ok(file)
    }
}

/// The entry of each file of the datasets, in order. No file is read for that.
pub(super) fn file_entries(datasets: &[&Dataset]) -> impl Iterator<Item = Result<FileEntry>> {
    let mut inputs_before = 0;
    datasets.iter().enumerate().flat_map(move |(dataset, Dataset { run, population, .. })| {
        let (origins, first_input) = (&population.origins, inputs_before);
        inputs_before += origins.inputs.len();
        population.files.iter().enumerate().map(move |(at, member): (usize, &Member)| {
            let mut entry = member.inspect(run, |container| FileEntry::of(run, container))?;
            let partitions =
                Some(origins.partitions.folders_of(&entry.name)).filter(|own| !own.is_empty());
            entry.reading.extend(partitions.map(|own| ("partitions".into(), own)));
            let input = first_input
                + origins.inputs.partition_point(|(first, _)| *first <= at).saturating_sub(1);
            let folder =
                Some(origins.input_of(at)).filter(|name| *name != entry.name).map(String::from);
            Ok(FileEntry { dataset, input, folder, ..entry })
        })
    })
}

fn describe_population(datasets: &[&Dataset]) -> Result<PopulationEntry> {
    let (mut fingerprint, mut files, mut inputs) = (Digest::default(), 0, 0);
    for entry in file_entries(datasets) {
        let FileEntry { name, size, modified, etag, input, .. } = entry?;
        fingerprint.add(format!("{}\n", json!([name, size, modified.or(etag)])).as_bytes());
        (files, inputs) = (files + 1, input + 1);
    }
    let (fingerprint, records) = (hex(fingerprint.hash()), datasets[0].records());
    Ok(PopulationEntry { fingerprint, datasets: datasets.len(), inputs, files, records })
}
