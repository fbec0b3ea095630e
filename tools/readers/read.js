// Prints a Parquet or Arrow file as JSON, through a reader that is not ours:
//   node read.js parquet|arrow FILE
// The result has each column's type and the rows. Numbers of 64 bits are strings.
import { readFileSync } from 'node:fs'

async function readParquet(bytes) {
  const { parquetMetadata, parquetReadObjects } = await import('hyparquet')
  const { compressors } = await import('hyparquet-compressors')
  const file = bytes.buffer.slice(bytes.byteOffset, bytes.byteOffset + bytes.length)
  const columns = parquetMetadata(file).schema.slice(1)
  const describe = ({ type, logical_type: logical }) => (logical ? [logical.type, logical.unit].join(' ').trim() : type)
  return {
    types: Object.fromEntries(columns.map(column => [column.name, describe(column)])),
    rows: await parquetReadObjects({ file, compressors, parsers: { timestampFromNanoseconds: nanoseconds => nanoseconds } }),
  }
}

async function readArrow(bytes) {
  const { tableFromIPC } = await import('apache-arrow')
  const table = tableFromIPC(bytes)
  // Arrow's own accessor would round a timestamp to a double.
  const rows = table.batches.flatMap(batch => {
    const starts = batch.getChild('start').data[0].values
    return batch.toArray().map((row, i) => ({ ...row.toJSON(), start: starts[i] }))
  })
  return { types: Object.fromEntries(table.schema.fields.map(field => [field.name, String(field.type)])), rows }
}

const [format, path] = process.argv.slice(2)
const result = await { parquet: readParquet, arrow: readArrow }[format](readFileSync(path))
console.log(JSON.stringify(result, (_, value) => (typeof value === 'bigint' ? String(value) : value)))
