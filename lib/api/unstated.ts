// biome-ignore lint/suspicious/noExplicitAny: stands for whatever type the application gives
export type Unstated = any

export type Awaitable<T> = T | PromiseLike<T>
