import './ticks.js'
import 'reflect-metadata'
import {
  Body,
  Controller,
  Get,
  Module,
  NotFoundException,
  Param,
  ParseIntPipe,
  Post,
  Query,
  Res,
  ValidationPipe,
} from '@nestjs/common'
import { NestFactory } from '@nestjs/core'
import { FastifyAdapter } from '@nestjs/platform-fastify'
import { Type } from 'class-transformer'
import { IsArray, IsBoolean, IsNumber, IsString, Max, Min, MinLength } from 'class-validator'
import { address, store } from './store.js'

class NewRowDto {
  @IsString() @MinLength(1) name: string
  @IsString() email: string
  @IsNumber() @Min(0) score: number
  @IsBoolean() active: boolean
  @IsArray() @IsString({ each: true }) tags: string[]
}

class ListDto {
  @Type(() => Number) @IsNumber() @Max(1000) limit: number
}

@Controller('row')
class RowController {
  @Get('find/:id')
  async find(@Param('id', ParseIntPipe) id: number) {
    const row = await store.find(id)
    if (!row) throw new NotFoundException()
    return row
  }

  @Get('list')
  list(@Query() query: ListDto) {
    return store.list(query.limit)
  }

  @Post('create')
  async create(
    @Body() row: NewRowDto,
    @Res({ passthrough: true }) reply: { header(name: string, value: string): void },
  ) {
    const created = await store.create(row)
    reply.header('location', `/row/find/${created.id}`)
    return created
  }
}

@Module({ controllers: [RowController] })
class AppModule {}

const app = await NestFactory.create(AppModule, new FastifyAdapter(), { logger: false })
app.useGlobalPipes(new ValidationPipe({ whitelist: true, transform: true }))
await app.listen(address.port, address.host)
