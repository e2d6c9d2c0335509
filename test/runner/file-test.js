// Loaded anew for each test file, in the place of tap.
export default globalThis.fileTest
