"""The words of column titles, without accents and in lower case.

English, Spanish, Italian, French, Portuguese, Indonesian, Turkish, Japanese and Chinese.
"""

from __future__ import annotations

# Each concept, and the words that stand for it.
_CONCEPTS = {
    "site": "site station point sta stn",
    "place": "sito sitio estacion stazione punto ponto estacao titik stasiun lokasi istasyon nokta waypoint wpt misura "
    "地点 測点 観測点 测点 站点 台站 点",
    "borehole": "borehole bh well sondeo pozo sondaggio pozzo forage sondage puits furo sondagem poco bor sumur sondaj "
    "kuyu ボーリング 钻孔 孔",
    "name": "id name code label nom nome nombre codigo codice nama kode ad adi isim kod kodu 名 名称 名前 编号",
    "number": "no nr number num numero nomor 番号 号",
    "file": "file files filename filenames path paths fichier fichiers archivo archivos fichero ruta arquivo ficheiro "
    "caminho percorso chemin berkas dosya datei ファイル 文件 路径",
    "record": "record records recording recordings data folder curve waveform registro enregistrement rekaman kayit",
    "raw": "raw",
    "longitude": "lon long lng longitud longitude longtitude longitudine bujur boylam 経度 经度 経 经",
    "latitude": "lat latitud latitude lattitude latitudine lintang enlem 緯度 纬度 緯 纬",
    "east": "east easting este est leste timur bt dogu saga 東 东",
    "north": "north northing norte nord utara lu kuzey yukari 北",
    "west": "west oeste ovest ouest barat bb bati 西",
    "south": "south sur sud sul selatan ls guney 南",
    "coordinate": "coord coords coordinate coordinates coordinata coordenada coordenadas coordonnee koordinat pos proj "
    "座標 坐标",
    "crs": "utm wgs gps gnss lambert gk epsg etrs nad sirgas jgd cgcs itrf zone zona gauss boaga kruger osgb bng rd "
    "l93 lv95 lv03 mga gda nztm",
    "elevation": "elevation elev altitude alt elevacion altitud cota quota altitudine elevazione elevacao elevasi "
    "ketinggian rakim kot yukseklik 標高 标高 高程 海拔 地盤高",
    "ground": "ground surface dem dtm lidar asl amsl msl slm snm dpl ngf taw aod above sea level terreno 地表 地面",
    "f0": "f0 fo fp",
    "t0": "t0 tp tg",
    "a0": "a0 ao",
    "peak": "peak fundamental resonance resonant predominant dominant natural pico picco pic fondamentale "
    "dominante predominante risonanza resonancia ressonancia propre dominan puncak hakim baskin pik rezonans "
    "卓越 固有 ピーク 共振 峰值 基本",
    "frequency": "frequency freq frecuencia frequenza frequence frequencia frekuensi frekans frekansi "
    "周波数 振動数 频率",
    "period": "period periodo periode perioda periyot periyodu 周期",
    "amplitude": "amplitude amp amplitud ampiezza amplitudo genlik 振幅 幅值",
    "hv": "hv hvsr hvr",
    "error": "error err errore erreur erro galat hata 誤差 误差",
    "scatter": "std sd stdev stddev sigma deviation desviacion deviazione desvio ecart 標準偏差 标准差",
    "depth": "depth profundidad profondita profondeur profundidade prof kedalaman derinlik derinligi 深さ 深度 埋深 深",
    "thickness": "thickness thick espesor spessore epaisseur espessura ketebalan tebal kalinlik kalinligi "
    "層厚 厚さ 厚度 层厚",
    "bedrock": "bedrock rock basement rockhead roca basamento sustrato substrato roccia substratum socle roche rocher "
    "rocha embasamento batuan anakaya kaya 基盤 岩盤 基岩",
    "sediment": "sediment sediments soil cover overburden sedimento sedimentos sedimenti sedimen suelo solo copertura "
    "aluvyon 堆積層 覆盖层 沉积层",
    "drilled": "drilled bgs bgl bls below",
    "revised": "revised corrected checked manual corregido corretto corrige",
    "reached": "reached hit encountered alcanzado alcanzada raggiunto atteint atingido",
    "layer": "layer capa strato couche camada lapisan tabaka",
    "vs": "vs s波速度 剪切波速 横波速度",
    "vp": "vp p波速度 纵波速度",
    "density": "density dens rho densidad densita densite densidade densitas yogunluk 密度",
    "quality": "quality calidad qualita qualite qualidade kualitas kalite 品質 质量",
    "time": "time times timestamp datetime date tiempo tempo temps zeit hora ora heure fecha waktu tanggal zaman saat "
    "時間 時刻 日時 时间",
    "unit": "unit units unidad unidades unita unite unidade satuan birim 単位 单位",
    "hemisphere": "hemisphere hem hemi dir ref",
    "mean": "mean average avg median medio media moyenne rerata ortalama 平均",
    # These make a column another quantity than the one that its other words name.
    "other": "total totale toplam final end eoh water groundwater agua acqua eau falda nappe sensor casing sample "
    "sampling muestreo campionamento max maximum minimum lo hi lower upper second secondary 総 总 水位 地下水 掘進",
    # These mean nothing in a title, and are dropped from it.
    "": "to of the in at de del della di du des la le el al au a da do ke deger degeri value valor dasar ana "
    "madre mere の まで",
}
CONCEPT_OF = {word: concept for concept, words in _CONCEPTS.items() for word in words.split()}

_FOOT = 0.3048  # m
# For each kind of quantity, its units in hvmap's own: m, Hz, s, m/s, g/cm³ and degrees.
_UNITS: dict[str, dict[str, float]] = {
    "length": {
        "m metre metres meter meters metro metros metri mt mts masl msnm mdpl mtaw mslm "
        "mbgl mbgs 米 メートル": 1,
        "ft feet foot pies pie piedi pieds pes kaki ftus usft 英尺 フィート": _FOOT,
        "km kilometres kilometers 千米 公里": 1000,
        "cm 厘米": 0.01,
        "mm": 0.001,
        "yd yards": 3 * _FOOT,
    },
    "frequency": {"hz hertz cps sps 1/s 赫兹": 1, "khz": 1000, "mhz": 0.001, "rad/s": 0.15915494309189535},
    "time": {
        "s sec secs second seconds seg segundos secondi secondes detik det sn saniye 秒": 1,
        "ms msec millis millisecond milliseconds milidetik milisegundos 毫秒 ミリ秒": 0.001,
        "us μs usec microseconds": 1e-6,
        "min mins minute minutes minutos minuti menit dakika dk 分 分钟": 60,
        "h hr hours": 3600,
    },
    "velocity": {
        "m/s mps": 1, "km/s": 1000, "ft/s fps": _FOOT, "cm/s kine": 0.01, "mm/s": 0.001, "um/s μm/s": 1e-6,
        "nm/s": 1e-9, "in/s": _FOOT / 12,
    },
    "acceleration": {"m/s2": 1, "cm/s2 gal": 0.01, "mm/s2": 0.001, "g": 9.80665, "mg": 0.00980665},
    "density": {"g/cm3 g/cc gcc t/m3 mg/m3": 1, "kg/m3": 0.001, "kn/m3": 1 / 9.80665, "pcf lb/ft3": 0.01601846},
    "voltage": {"v volt volts": 1, "mv": 0.001, "uv μv": 1e-6},
    "angle": {"deg degree degrees dd decimal dec dms grados gradi degres graus derajat derece 度": 1},
}  # fmt: skip
UNITS = {
    kind: {word: size for words, size in units.items() for word in words.split()} for kind, units in _UNITS.items()
}
OWN_UNITS = {"length": "m", "frequency": "Hz", "time": "s", "velocity": "m/s", "density": "g/cm³", "angle": "degrees"}

# Each of hvmap's quality classes, and the words that a user's table may have for it.
_QUALITIES = {
    "good": "good excellent clear buena bueno buona buono bon bonne boa bom baik bagus iyi 良 良好 優 好 优",
    "fair": "fair medium moderate ok regular media discreta moyen moyenne razoavel sedang cukup orta 可 普通 中 一般",
    "poor": "poor bad notgood low unreliable reject rejected excluded "
    "mala malo pobre baja scarsa scarso cattiva mauvais "
    "mauvaise faible ruim ma fraca buruk jelek kotu zayif 不良 不可 悪 差",
    "no-peak": "nopeak flat",
    "failed": "failed",
}
QUALITY_OF = {word: quality for quality, words in _QUALITIES.items() for word in words.split()}

# The words that label a row of sums or averages in a table.
SUMMARY_WORDS = frozenset(
    "total totals subtotal grand sum count average averages avg mean median min max minimum maximum std stdev sd "  # noqa: SIM905
    "standard deviation dev overall suma promedio media mediana minimo maximo totale somma massimo moyenne somme "
    "mediane soma jumlah rata rerata toplam ortalama maks maksimum geral ecart type desvio padrao "
    "desviacion estandar deviazione standart sapma 合計 総計 小計 計 平均 平均値 最大 最小 最大値 "
    "最小値 中央値 合计 总计 平均值 最大值 最小值".split()
)
