// The service that the program of the programs suite calls.
export const services = {
  counter: { next: async (n: number): Promise<number> => n + 1 },
};
