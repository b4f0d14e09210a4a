export const services = {
  counter: { next: async (n: number): Promise<number> => n + 1 },
};
