//! Finds the rows that the delete files of a snapshot take out of each data file.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use drawlot_core::runtime::Run;
use drawlot_core::source::{Batch, Chosen, Step};
use drawlot_core::value::Value;
use drawlot_core::{Error, Result};
use drawlot_parquet::{Constant, Log, LoggedColumn, LoggedSchema, LoggedType};
use roaring::RoaringTreemap;
use xxhash_rust::xxh3::xxh3_128_with_seed;

use super::metadata::Metadata;
use crate::damaged;
use crate::deletes::Deletes;
use crate::locations::{FileName, Locations};
use crate::reading::{for_each_file, scan};
use crate::snapshot::{DataFile, Snapshot};

/// The most memory that one key of an equality delete takes, while its table grows.
const KEY_BYTES: usize = 96;
/// What stands for the partition of a delete that applies to them all.
const EVERYWHERE: usize = usize::MAX;

pub(super) struct DeleteFile {
    /// A vector's `rows` are those that it deletes.
    pub(super) file: DataFile,
    pub(super) kind: DeleteKind,
}

pub(super) enum DeleteKind {
    /// These bytes of it are a bitmap of the deleted rows of one data file.
    Vector(FileName, Range<u64>),
    /// Each row names a data file and a row of that. The log may say that they all name one file.
    Positions(Option<FileName>),
    /// Each row deletes the older ones that are equal to it in the columns with these IDs.
    Equality { ids: Vec<i32>, is_global: bool },
}

/// The files of the snapshot must be in order.
pub(super) fn apply(
    run: &Run,
    metadata: &Metadata,
    snapshot: &mut Snapshot,
    deletes: &[DeleteFile],
) -> Result<()> {
    let mut by_columns = BTreeMap::<_, Vec<_>>::new();
    for DeleteFile { file, kind } in deletes {
        match kind {
            DeleteKind::Vector(target, place) => add_vector(snapshot, file, target, place)?,
            DeleteKind::Equality { ids, is_global } => {
                let partition = if *is_global { EVERYWHERE } else { file.partition };
                by_columns.entry(ids).or_default().push((file, partition));
            }
            DeleteKind::Positions(_) => {}
        }
    }
    add_positions(run, snapshot, deletes)?;
    for (ids, files) in by_columns {
        let all = metadata.all_columns()?.into_iter().map(|columns| only(columns, ids));
        let Some(columns) =
            all.into_iter().find(|own| leaves(own).len() == ids.len() && !ids.is_empty())
        else {
            return Err(snapshot.damaged_at(
                files[0].0,
                format_args!("no schema has the columns {ids:?} of this delete file"),
            ));
        };
        add_equal_rows(run, snapshot, &files, columns)?;
    }
    // The log counts the rows of a vector, but other deletes may overlap.
    for at in 0..snapshot.files.len() {
        if let [.., Deletes::Listed(_)] = snapshot.files[at].deletes[..] {
            snapshot.files[at].deleted = snapshot.deleted_rows(run, &snapshot.files[at])?.len();
        }
    }
    Ok(())
}

/// The numbers of the data files with this `name` that a `delete` by position applies to.
fn targets(snapshot: &Snapshot, delete: &DataFile, name: &FileName) -> Result<Vec<usize>> {
    let files = &snapshot.files;
    let named = files.partition_point(|own| own.name < *name)
        ..files.partition_point(|own| own.name <= *name);
    let older = Vec::from_iter(named.filter(|&at| files[at].sequence <= delete.sequence));
    // Readers disagree on whether such a delete counts.
    match older.iter().all(|&at| files[at].partition == delete.partition) {
        true => Ok(older),
        false => {
            Err(snapshot.damaged_at(delete, "this deletes rows of a file in another partition"))
        }
    }
}

/// Those of the [`targets`] that have no vector, which would stand for all their other deletes by position.
fn without_vectors(snapshot: &Snapshot, delete: &DataFile, name: &FileName) -> Result<Vec<usize>> {
    let mut all = targets(snapshot, delete, name)?;
    all.retain(|&at| !matches!(snapshot.files[at].deletes[..], [Deletes::Vector(..), ..]));
    Ok(all)
}

fn add_vector(
    snapshot: &mut Snapshot,
    vector: &DataFile,
    target: &FileName,
    place: &Range<u64>,
) -> Result<()> {
    for at in targets(snapshot, vector, target)? {
        let file = &snapshot.files[at];
        if !file.deletes.is_empty() || vector.rows > file.rows {
            return Err(snapshot.damaged_at(
                file,
                "this file has two deletion vectors, or more deleted rows than rows",
            ));
        }
        snapshot.files[at].deleted = vector.rows;
        snapshot.files[at].deletes.push(Deletes::Vector(vector.name.clone(), place.clone()));
    }
    Ok(())
}

/// That of a file of deletes by position. The specification reserves these IDs.
fn position_schema() -> Result<LoggedSchema> {
    let column = |name: &str, id, kind| {
        let (stored_names, default) = (vec![name.into()], Constant::Null);
        LoggedColumn { name: name.into(), id, stored_names, is_nullable: false, kind, default }
    };
    let path = column("file_path", i32::MAX - 101, LoggedType::Text);
    LoggedSchema::new(
        "its position deletes",
        Log::Iceberg,
        vec![path, column("pos", i32::MAX - 102, LoggedType::Integer { bits: 64 })],
    )
}

/// Applies those of the `deletes` that list positions.
fn add_positions(run: &Run, snapshot: &mut Snapshot, deletes: &[DeleteFile]) -> Result<()> {
    let mut needed = Vec::new();
    for DeleteFile { file, kind } in deletes {
        match kind {
            DeleteKind::Positions(Some(name))
                if without_vectors(snapshot, file, name)?.is_empty() => {}
            DeleteKind::Positions(target) => needed.push((file, target)),
            _ => {}
        }
    }
    let (locations, schema) = (&snapshot.locations.clone(), &position_schema()?);
    let read = |run: &Run, (delete, target): (_, &Option<FileName>)| {
        let mut all = read_positions(run, locations, delete, schema)?;
        all.retain(|(name, _)| target.as_ref().is_none_or(|target| target == name));
        Ok((delete, all))
    };
    for_each_file(run, &locations.root, needed.into_iter(), read, |_, (delete, all)| {
        for (name, rows) in all {
            without_vectors(snapshot, delete, &name)?
                .into_iter()
                .try_for_each(|at| snapshot.delete(at, &rows))?;
        }
        Ok(())
    })
}

/// The data files that a `delete` file names, each with some of its rows.
fn read_positions(
    run: &Run,
    locations: &Locations,
    delete: &DataFile,
    logged: &LoggedSchema,
) -> Result<Vec<(FileName, RoaringTreemap)>> {
    let mut file = logged.open(run, locations.open(run, &delete.name)?, delete.rows, &[])?;
    let (schema, mut all) = (&*logged.schema(), Vec::<(Vec<u8>, RoaringTreemap)>::new());
    let field = |name: &str| schema.operand(&[Step::Name(name.into())]);
    scan(run, &mut *file, (schema, schema), &[field("file_path")?, field("pos")?], |batch| {
        for (at, pair) in batch.fields[0].iter().zip(&batch.fields[1]).enumerate() {
            let (Value::Text(path), &Value::Integer(row @ 0..)) = pair else {
                return Err(batch.placed(at, damaged("this names no row of a file")));
            };
            // The rows of one data file follow each other.
            match all.last_mut() {
                Some((last, rows)) if **path == **last => drop(rows.insert(row as u64)),
                _ => all.push((path.to_vec(), [row as u64].into())),
            }
        }
        Ok(())
    })?;
    Ok(all
        .into_iter()
        .map(|(path, rows)| (locations.name(&String::from_utf8_lossy(&path)), rows))
        .collect())
}

/// The columns that have these `ids`, with the structs that they lie in.
fn only(columns: Vec<LoggedColumn>, ids: &[i32]) -> Vec<LoggedColumn> {
    let kept = |column: LoggedColumn| match column.kind {
        LoggedType::Struct(fields) => {
            let fields = only(fields, ids);
            (!fields.is_empty())
                .then_some(LoggedColumn { kind: LoggedType::Struct(fields), ..column })
        }
        _ => ids.contains(&column.id).then_some(LoggedColumn { is_nullable: true, ..column }),
    };
    // A name with a dot could be taken for the path of a field.
    let renamed = |own: LoggedColumn| match own.name.contains('.') {
        true => LoggedColumn { name: format!("with the ID {}", own.id), ..own },
        false => own,
    };
    columns.into_iter().filter_map(kept).map(renamed).collect()
}

/// The same columns, as ones that a file must have.
fn required(mut columns: Vec<LoggedColumn>) -> Vec<LoggedColumn> {
    for column in &mut columns {
        (column.is_nullable, column.default) = (false, Constant::Null);
        if let LoggedType::Struct(fields) = &mut column.kind {
            *fields = required(std::mem::take(fields));
        }
    }
    columns
}

/// The path of each column or field that is no struct.
fn leaves(columns: &[LoggedColumn]) -> Vec<String> {
    let paths = |own: &LoggedColumn| match &own.kind {
        LoggedType::Struct(fields) => {
            leaves(fields).iter().map(|path| format!("{}.{path}", own.name)).collect()
        }
        _ => vec![own.name.clone()],
    };
    columns.iter().flat_map(paths).collect()
}

/// Applies some equality `deletes` that have these `columns`, each in its partition.
fn add_equal_rows(
    run: &Run,
    snapshot: &mut Snapshot,
    deletes: &[(&DataFile, usize)],
    columns: Vec<LoggedColumn>,
) -> Result<()> {
    let schema_of = |columns| LoggedSchema::new("its equality deletes", Log::Iceberg, columns);
    let chosen = Vec::from_iter(leaves(&columns).into_iter().map(Chosen::stored));
    // A key that a delete file lacked would be read as null, and would delete the wrong rows.
    let (needed, logged) = (&schema_of(required(columns.clone()))?, &schema_of(columns)?);
    // With one schema, rows that are equal have the same bytes.
    let key = |batch: &Batch<'_>, row: usize, partition: usize| {
        Ok::<_, Error>(xxh3_128_with_seed(&batch.records.get(row).whole()?, partition as u64))
    };
    let (schema, most_keys) =
        (&*logged.schema(), run.budget.spill_memory(true).bytes() / KEY_BYTES);
    // Taken out of its struct, a field is null in the same way whether it or the struct is.
    let flat = &*schema.project(&chosen)?.schema;
    // The sequence number of the last delete of each key, and of the last in each partition.
    let (mut keys, mut partitions) = (HashMap::<u128, i64>::new(), HashMap::<usize, i64>::new());
    for &(delete, partition) in deletes {
        let raise = |last: &mut i64| *last = delete.sequence.max(*last);
        raise(partitions.entry(partition).or_default());
        scan(
            run,
            &mut *snapshot.open_stored(run, delete, needed)?,
            (schema, flat),
            &[],
            |batch| {
                for row in 0..batch.ranks.len() {
                    raise(keys.entry(key(batch, row, partition)?).or_default());
                }
                match keys.len() > most_keys {
                true => Err(Error::limit(format!(
                    "the table has over {most_keys} equality deletes; raise --memory, or compact the table"
                )).in_file(batch.file)),
                false => Ok(()),
            }
            },
        )?;
    }
    for at in 0..snapshot.files.len() {
        let (file, mut rows) = (&snapshot.files[at], RoaringTreemap::new());
        let is_later = |last: Option<&i64>| last > Some(&file.sequence);
        let mut places = vec![file.partition, EVERYWHERE];
        places.retain(|place| is_later(partitions.get(place)));
        if places.is_empty() {
            continue;
        }
        scan(run, &mut *snapshot.open_stored(run, file, logged)?, (schema, flat), &[], |batch| {
            for (row, rank) in batch.ranks.iter().enumerate() {
                for &place in &places {
                    if is_later(keys.get(&key(batch, row, place)?)) {
                        rows.insert(rank.position);
                    }
                }
            }
            Ok(())
        })?;
        snapshot.delete(at, &rows)?;
    }
    Ok(())
}
