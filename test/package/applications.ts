// Applications as teams write them. In each, src/subject.ts exports a `schema` and a function `compute` of its output.

import { expect } from "vitest";

const json = JSON.stringify;
const TSC = { typescript: "5.9.3" };
const TSX = { tsx: "4.21.0" };

/** Added to each: a program that prints the result, and a job that gets it in a task and on the task pool. */
export const SHARED_FILES = {
  "src/main.ts": `import { compute, schema } from "./subject.js";
    Promise.resolve(schema["~standard"].validate({}))
      .then((result: any) => compute(result.value))
      .then((result) => console.log(JSON.stringify(result)));`,
  "src/jobs/subject.ts": `import { defineJob } from "stepwell";
    import { compute, schema } from "../subject.js";
    export default defineJob({
      name: "subject",
      input: schema,
      tasks: { compute },
      *run(input, job) {
        return [yield* job.invokeTaskAndWait("here", () => compute(input)), yield* job.invokeAsTaskAndWait("compute", input)];
      },
    });`,
};

const BUILT = {
  module: "nodenext",
  strict: true,
  skipLibCheck: true,
  noCheck: true,
  rootDir: "src",
  outDir: "dist",
};
const byTsc = { commands: ["npx tsc", "node dist/main.js"], jobFolders: ["src/jobs", "dist/jobs"] };
const byTsx = { commands: ["npx tsx src/main.ts"], jobFolders: ["src/jobs"] };

export const APPLICATIONS = [
  {
    title: "ES modules with zod 3",
    ...byTsc,
    manifest: { type: "module", dependencies: { zod: "3.25.76", ...TSC } },
    compilerOptions: { ...BUILT, target: "es2022" },
    files: {
      "src/subject.ts": `import { z } from "zod";
        const twice = (method: (n: number) => number, _context: ClassMethodDecoratorContext) => (n: number) => 2 * method(n);
        class Till { @twice total(n: number) { return n + 1; } }
        export const schema = z.object({ count: z.string().transform(Number).default("5") });
        export const compute = async ({ count }: { count: number }) => [count, new Till().total(count), (await import("./tax.js")).rate];`,
      "src/tax.ts": "export const rate = await Promise.resolve(19);",
    },
    expected: [5, 12, 19],
  },
  {
    title: "CommonJS with valibot, tsyringe and TypeORM",
    ...byTsc,
    manifest: {
      dependencies: {
        "reflect-metadata": "0.2.2",
        "sql.js": "1.13.0",
        tsyringe: "4.10.0",
        typeorm: "0.3.27",
        valibot: "1.1.0",
        ...TSC,
      },
    },
    compilerOptions: {
      ...BUILT,
      target: "es2020",
      experimentalDecorators: true,
      emitDecoratorMetadata: true,
    },
    files: {
      "src/subject.ts": `import "reflect-metadata";
        import { container } from "tsyringe";
        import { DataSource } from "typeorm";
        import * as v from "valibot";
        import { Accounts, Post, User } from "./model";
        export const schema = v.object({ name: v.optional(v.string(), "Ada") });
        export async function compute({ name }: { name: string }) {
          const db = await new DataSource({ type: "sqljs", entities: [User, Post], synchronize: true }).initialize();
          const accounts = container.createChildContainer().registerInstance(DataSource, db).register("options", { useValue: { title: "Hi" } }).resolve(Accounts);
          const columns = db.getMetadata(User).columns.map((column) => db.driver.normalizeType(column));
          return [await accounts.signUp(name), columns, Object.keys(new User())];
        }`,
      "src/model/index.ts":
        'export { Accounts, Options } from "./accounts"; export * from "./user"; export * from "./post";',
      "src/model/accounts.ts": `import { inject, injectable } from "tsyringe";
        import { DataSource } from "typeorm";
        import { User } from "./user";
        export interface Options { title: string }
        @injectable()
        export class Accounts {
          constructor(private db: DataSource, @inject("options") private options: Options) {}
          async signUp(name: string) {
            await this.db.manager.save(User, { name, posts: [{ title: this.options.title }] });
            return this.db.manager.find(User, { relations: { posts: true } });
          }
        }`,
      "src/model/user.ts": `import { Column, Entity, OneToMany, PrimaryGeneratedColumn } from "typeorm";
        import { Post } from "./post";
        import { Role, Tier } from "./role";
        @Entity()
        export class User {
          @PrimaryGeneratedColumn() id!: number;
          @Column() name!: string;
          @Column({ default: Role.Member }) role!: Role;
          @Column({ default: 1 }) tier!: Tier;
          @OneToMany(() => Post, (post) => post.user, { cascade: true }) posts!: Post[];
        }`,
      "src/model/role.ts":
        'export enum Role { Member = "member", Admin = "admin" } export type Tier = 1 | 2;',
      "src/model/post.ts": `import { Column, Entity, ManyToOne, PrimaryGeneratedColumn } from "typeorm";
        import { User } from "./user";
        @Entity()
        export class Post {
          @PrimaryGeneratedColumn() id!: number;
          @Column() title!: string;
          @ManyToOne(() => User, (user) => user.posts) user!: User;
        }`,
    },
    expected: [
      [{ id: 1, name: "Ada", role: "member", tier: 1, posts: [{ id: 1, title: "Hi" }] }],
      ["integer", "varchar", "varchar", "integer"],
      [],
    ],
  },
  {
    title: "a workspace with a linked package, path aliases and a React e-mail template",
    ...byTsx,
    manifest: {
      type: "module",
      workspaces: ["packages/*"],
      dependencies: {
        "@react-email/render": "1.4.0",
        "@shop/prices": "*",
        react: "19.2.0",
        "react-dom": "19.2.0",
        valibot: "1.1.0",
        ...TSX,
      },
    },
    compilerOptions: {
      jsx: "react-jsx",
      module: "preserve",
      target: "es2022",
      paths: { "@/*": ["./src/*"] },
    },
    files: {
      "src/subject.tsx": `import { render } from "@react-email/render";
        import * as v from "valibot";
        import { Receipt } from "@/mail/receipt";
        export const schema = v.object({ cents: v.optional(v.number(), 250) });
        export const compute = ({ cents }: { cents: number }) => render(<Receipt cents={cents} />);`,
      "src/mail/receipt.tsx": `import { format } from "@shop/prices";
        import { useMemo } from "react";
        export const Receipt = ({ cents }: { cents: number }) => <><h1>Thanks &amp; bye</h1><p>{useMemo(() => format(cents), [cents])}</p></>;`,
      "packages/prices/package.json": json({
        name: "@shop/prices",
        version: "1.0.0",
        type: "module",
        exports: "./index.ts",
      }),
      "packages/prices/index.ts": 'export * from "./format";',
      "packages/prices/format.ts":
        'export const format = (cents: number): string => (cents / 100).toFixed(2) + " EUR";',
    },
    expected: expect.stringContaining("<h1>Thanks &amp; bye</h1><p>2.50 EUR</p>"),
  },
];
