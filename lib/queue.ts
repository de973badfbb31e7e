export type { Job, JobResult, UrlJob } from "./batch/job";
export { type JobQueue, openQueue, type QueueOptions } from "./batch/queue";
export { type QueueWorker, startWorker, type WorkerOptions } from "./batch/worker";
