// Deletes streams. A long one goes piece by piece, so that no commit grows with it; a record says how far that has come.
import type { StreamState } from "../../model/stream.js";
import type { Changes, StoredRecord } from "../../store/store.js";

const MAX_ENTRIES = 10_000;
const MAX_BYTES = 4 * 1024 * 1024;

interface Deletion {
  upTo: number;
  stride: number;
  lastSeq: number;
}

/** Deletes one piece. Gives false if that was the last. */
function deletePiece(changes: Changes, jobId: string, deletion: Deletion): boolean {
  const upTo = deletion.upTo + deletion.stride;
  changes.deletedStreams.push({ jobId, upTo });
  if (upTo >= deletion.lastSeq) return false;
  changes.records.push({
    kind: "streamDeletion",
    name: jobId,
    value: JSON.stringify({ ...deletion, upTo }),
    dueAt: null,
  });
  return true;
}

/** Deletes the stream of a job that is being deleted, or its first piece. Retention goes on with the rest. */
export function deleteStream(changes: Changes, jobId: string, { lastSeq, bytes }: StreamState): void {
  const stride = Math.min(Math.ceil((lastSeq * MAX_BYTES) / (bytes + 1)), MAX_ENTRIES);
  deletePiece(changes, jobId, { upTo: 0, stride, lastSeq });
}

/** Deletes the next piece of a stream whose deletion has this record. */
export function continueDeletion(changes: Changes, record: StoredRecord): void {
  if (!deletePiece(changes, record.name, JSON.parse(record.value))) changes.deletedRecords.push(record);
}
